using System.CommandLine;
using System.Text;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Modules;
using DistOpt.Data.Models;
using DistOpt.Data.Onnx;
using DistOpt.Training.Outputs;

namespace DistOpt.Coordinator.Commands;

internal static class ExportCommand
{
    private const int MostListed = 40;

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "export",
            "Write a model as ONNX: raw columns in, label and score out. Or write a torch model for PyTorch.",
            "distopt export out/model.json --onnx model.onnx");
        var modelPath = command.Model();
        var onnxPath = command.Option<string>("--onnx", "FILE", "The ONNX file to write.");
        var torchPath = command.Option<string>("--torch", "FILE", "For a torch model: the TorchScript file to write.");
        return command.Runs(async (parsed, output, cancellation) =>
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

            // A large model takes seconds to load and convert. Nothing is written by then, so a signal need not wait.
            StoredModel stored = await Task.Run(() => ModelFile.Load(source), cancellation).WaitAsync(cancellation);
            Warning[] warnings = stored.StatusWarning is { } status ? [status] : [];
            Array.ForEach(warnings, Output.Warning);
            if (flag == torchPath)
            {
                return WriteTorch(stored, source, target, output);
            }

            OnnxModel model = await Task.Run(() => new OnnxModel(stored), cancellation).WaitAsync(cancellation);
            new Destination(target, OutputFormat.Onnx, [source]).Write(model.WriteTo);
            output.Line($"Wrote {target}\n");
            Describe(output, "Input", model.Inputs);
            output.Line();
            Describe(output, "Output", model.Outputs);
            output.Fields(new
            {
                file = target,
                inputs = model.Inputs.Select(port => new { port.Name, type = TypeOf(port), port.Description }),
                outputs = model.Outputs.Select(port => new { port.Name, type = TypeOf(port), port.Description }),
                warnings = warnings.Select(warning => warning.Text),
                warningCodes = warnings.Select(warning => warning.Code),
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
        output.Fields(new { file = target });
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

    private static string TypeOf(OnnxPort port) => port.Type.ToString().ToLowerInvariant();
}
