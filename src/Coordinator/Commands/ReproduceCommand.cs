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
        Command command = CommandRunner.Describe(
            "reproduce", "Run one of the papers' experiments, and compare methods on it.",
            "distopt reproduce scad-parity-a9a --data downloads --method spider");
        var name = command.Argument<string?>("EXPERIMENT", "The experiment to run. Leave it out to list them.", ArgumentArity.ZeroOrOne);
        var data = command.Option<string>("--data", "DIR", "The folder that holds the data files, as they were published.");
        var methods = command.Option<string[]>("--method", "NAME", "Run only this method. May be repeated.");
        var settings = command.Option<string[]>("--set", "KEY=VALUE", "A method's setting, in place of tuning; or steps=N.");
        var seed = command.Option<ulong>("--seed", "N", "The key of the methods' random draws.");
        var folder = command.Option<string>("--out", "DIR", "Where to write curves and plots. Default: reproduce/EXPERIMENT.");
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
        JsonElement runs = ReproductionJson.Of(name, comparisons);
        AtomicFile.Write(Path.Combine(workspace.Staging, "runs.json"), JsonSerializer.SerializeToUtf8Bytes(runs));
        workspace.Publish();
        output.Document(runs.WriteTo);
        Output.Note($"Wrote runs.json, curves.csv and plots to {folder}");
    }

    private static void List(Output output)
    {
        var table = new TextTable("Experiment", "Files", "Problem") { TextColumns = 3 };
        output.Fields(new { experiments = ExperimentCatalog.All.Select(known => new { known.Name, known.Summary, known.Files }) });
        foreach (Experiment experiment in ExperimentCatalog.All)
        {
            table.Add(experiment.Name, string.Join(", ", experiment.Files), experiment.Summary);
        }

        table.WriteTo(output);
    }
}
