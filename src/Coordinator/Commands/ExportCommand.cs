using System.CommandLine;
using System.Text;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Modules;
using DistOpt.Data.Models;
using DistOpt.Data.Onnx;
using DistOpt.Data.Storage;
using DistOpt.Training.Outputs;

namespace DistOpt.Coordinator.Commands;

internal static class ExportCommand
{
    private const int MostListed = 40;

    public static Command Create()
    {
        Argument<string> modelPath = new("MODEL") { Description = "A model.json, or the folder that train wrote." };
        Option<string> onnxPath = new("--onnx") { HelpName = "FILE", Description = "The ONNX file to write." };
        Option<string> torchPath = new("--torch") { HelpName = "FILE", Description = "For a torch model: the TorchScript file to write." };
        Command command = CommandRunner.Describe(
            "export",
            "Write a model as ONNX: raw columns in, label and score out. Or write a torch model for PyTorch.",
            "distopt export out/model.json --onnx model.onnx");
        command.Add(modelPath);
        command.Add(onnxPath);
        command.Add(torchPath);
        return command.Runs((parsed, output, _) =>
        {
            string source = ModelFile.Locate(parsed.GetRequiredValue(modelPath));
            (string target, string format, Option flag) = (parsed.GetValue(onnxPath), parsed.GetValue(torchPath)) switch
            {
                (string path, null) => (path, "ONNX", onnxPath),
                (null, string path) => (path, "TorchScript", torchPath),
                _ => throw new InputException("Give either --onnx FILE or, for a torch model, --torch FILE."),
            };
            if (Destination.IsStandard(target))
            {
                throw new InputException(
                    $"{format} is a binary format, so it does not go to standard output. Give {flag.Name} a file's name.");
            }

            StoredModel stored = ModelFile.Load(source);
            Warning[] warnings = stored.StatusWarning is { } status ? [status] : [];
            Array.ForEach(warnings, Output.Warning);
            if (flag == torchPath)
            {
                return WriteTorch(stored, source, target, output);
            }

            var model = new OnnxModel(stored);
            new Destination(target, OutputFormat.Onnx, [source]).Write(model.WriteTo);
            output.Line($"Wrote {target}\n");
            Describe(output, "Input", model.Inputs);
            output.Line();
            Describe(output, "Output", model.Outputs);
            output.Document(json =>
            {
                json.WriteStartObject();
                json.WriteString("file", target);
                Describe(json, "inputs", model.Inputs);
                Describe(json, "outputs", model.Outputs);
                json.WriteTexts("warnings", warnings.Select(warning => warning.Text));
                json.WriteTexts("warningCodes", warnings.Select(warning => warning.Code));
                json.WriteEndObject();
            });
            return ExitCode.Done;
        });
    }

    private static ExitCode WriteTorch(StoredModel stored, string source, string target, Output output)
    {
        ModuleModel model = stored.Model as ModuleModel
            ?? throw new InputException("This is not a torch model. Export it with --onnx.");
        new Destination(target, OutputFormat.TorchScript, [source]).Write(stream => WriteMarked(model, stream));
        output.Line($"Wrote {target}, which takes a batch of shape [rows, {string.Join(", ", model.Definition.InputShape)}].");
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteString("file", target);
            json.WriteEndObject();
        });
        return ExitCode.Done;
    }

    // A TorchScript file is a zip archive, whose last field is the length of its comment. The mark there tells an export from a network
    // of the user's own.
    private static void WriteMarked(ModuleModel model, Stream stream)
    {
        using var archive = new MemoryStream();
        model.Load().Export(archive);
        stream.Write(archive.GetBuffer(), 0, (int)archive.Length - sizeof(ushort));
        stream.Write([(byte)OutputFormat.Mark.Length, 0, .. Encoding.ASCII.GetBytes(OutputFormat.Mark)]);
    }

    private static void Describe(Output output, string heading, IReadOnlyList<OnnxPort> ports)
    {
        var table = new TextTable(heading, "Type", "Notes") { TextColumns = 3 };
        foreach (OnnxPort port in ports.Take(MostListed))
        {
            table.Add(port.Name, $"{TypeOf(port)}[rows, {(port.IsRagged ? "entries" : "1")}]", port.Description);
        }

        table.WriteTo(output);
        if (ports.Count > MostListed)
        {
            output.Line($"and {ports.Count - MostListed:N0} more, which --json lists");
        }
    }

    private static void Describe(Utf8JsonWriter json, string key, IReadOnlyList<OnnxPort> ports)
    {
        json.WriteStartArray(key);
        foreach (OnnxPort port in ports)
        {
            json.WriteStartObject();
            json.WriteString("name", port.Name);
            json.WriteString("type", TypeOf(port));
            json.WriteString("description", port.Description);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static string TypeOf(OnnxPort port) => port.Type.ToString().ToLowerInvariant();
}
