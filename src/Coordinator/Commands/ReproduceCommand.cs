using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Data.Storage;
using DistOpt.Experiments;
using DistOpt.Experiments.Catalog;
using DistOpt.Training.Outputs;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class ReproduceCommand
{
    public static Command Create()
    {
        Argument<string?> name = new("EXPERIMENT")
        {
            Description = "The experiment to run. Leave it out to list them.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        Option<string?> data =
            new("--data") { HelpName = "DIR", Description = "The folder that holds the data files, as they were published." };
        Option<string[]> methods = new("--method") { HelpName = "NAME", Description = "Run only this method. May be repeated." };
        Option<string[]> settings =
            new("--set") { HelpName = "KEY=VALUE", Description = "A method's setting, in place of tuning; or steps=N." };
        Option<ulong> seed = new("--seed") { HelpName = "N", Description = "The key of the methods' random draws." };
        Option<string?> folder =
            new("--out") { HelpName = "DIR", Description = "Where to write curves and plots. Default: reproduce/EXPERIMENT." };
        Command command = CommandRunner.Describe(
            "reproduce", "Run one of the papers' experiments, and compare methods on it.",
            "distopt reproduce scad-parity-a9a --data downloads --method spider");
        command.Arguments.Add(name);
        Array.ForEach<Option>([data, methods, settings, seed, folder], command.Options.Add);
        return command.Runs((parsed, output, cancellation) =>
        {
            if (parsed.GetValue(name) is not { } chosen)
            {
                List(output);
                return ExitCode.Done;
            }

            var plan = new Reproduction(ExperimentCatalog.Named(chosen), parsed.GetValue(data))
            {
                Methods = parsed.GetValue(methods) ?? [],
                Seed = parsed.GetValue(seed),
            };
            Run(
                (parsed.GetValue(settings) ?? []).Aggregate(plan, Set),
                parsed.GetValue(folder) ?? Path.Combine("reproduce", chosen),
                output,
                cancellation);
            return ExitCode.Done;
        });
    }

    private static Reproduction Set(Reproduction plan, string setting) => setting.Split('=') switch
    {
        ["steps", string text] => long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out long n) && n > 0
            ? plan with { Steps = n }
            : throw new InputException($"steps must be a whole number above 0, not {MessageText.Quote(text)}."),
        [[_, ..], [_, ..]] when !setting.Contains(' ', StringComparison.Ordinal) =>
            plan with { Settings = [.. plan.Settings, setting] },
        _ => throw new InputException($"--set takes KEY=VALUE with no spaces, not {MessageText.Quote(setting)}."),
    };

    private static void Run(Reproduction plan, string folder, Output output, CancellationToken cancellation)
    {
        string name = plan.Experiment.Name;
        string[] paths = plan.Locate();
        using var workspace = new Workspace(folder, OutputFolder.Experiment, paths);
        IReadOnlyList<Comparison> comparisons = plan.Run(paths, Output.Note, cancellation);
        output.Line($"{name}: {plan.Experiment.Summary}");
        foreach (Comparison comparison in comparisons)
        {
            ComparisonTables.Write(comparison, output);
        }

        Curves.Write(Directory.CreateDirectory(workspace.Staging).FullName, name, comparisons);
        AtomicFile.Write(Path.Combine(workspace.Staging, "runs.json"), stream =>
        {
            using var json = new Utf8JsonWriter(stream);
            ReproductionJson.Write(json, name, comparisons);
        });
        workspace.Publish();
        output.Document(json => ReproductionJson.Write(json, name, comparisons));
        Output.Note($"Wrote runs.json, curves.csv and plots to {folder}");
    }

    private static void List(Output output)
    {
        var table = new TextTable("Experiment", "Files", "Problem") { TextColumns = 3 };
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteStartArray("experiments");
            foreach (Experiment experiment in ExperimentCatalog.All)
            {
                json.WriteStartObject();
                json.WriteString("name", experiment.Name);
                json.WriteString("summary", experiment.Summary);
                json.WriteStartArray("files");
                Array.ForEach(experiment.Files, json.WriteStringValue);
                json.WriteEndArray();
                json.WriteEndObject();
            }

            json.WriteEndArray();
            json.WriteEndObject();
        });
        foreach (Experiment experiment in ExperimentCatalog.All)
        {
            table.Add(experiment.Name, string.Join(", ", experiment.Files), experiment.Summary);
        }

        table.WriteTo(output);
    }
}
