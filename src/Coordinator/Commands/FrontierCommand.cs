using System.CommandLine;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Training.Frontiers;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Coordinator.Commands;

internal static class FrontierCommand
{
    private const int MostBounds = FrontierRequest.MostBounds;

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "frontier",
            "Show what a requirement costs: train a model for each of several bounds.",
            "distopt frontier loans.yaml --bounds 0.01,0.02,0.05,0.1 --out frontier");
        var job = new JobArguments(command);
        var number = command.Option("--requirement", "N", "Which requirement to sweep, from 1.", 1);
        var bounds = command.Option<string>(
            "--bounds", "A,B,...", "The bounds. By default, from the job's to where the rule stops binding.");
        var folder = command.Option("--out", "DIR", "The output folder.", "frontier");
        var resume = command.Switch("--resume", "Go on from the checkpoint in the output folder.");
        var cluster = new ClusterOptions(command);
        return command.Runs(async (parsed, output, cancellation) =>
        {
            JobSpec spec = job.Read(parsed);
            int index = IndexOf(parsed.GetValue(number), spec.Requirements);
            double[] given = parsed.GetValue(bounds) is { } list ? ReadBounds(list, spec.Requirements[index]) : [];
            string outputFolder = parsed.GetRequiredValue(folder);
            var request = new FrontierRequest(FrontierRequest.JsonOf(spec), index + 1, given);
            if (cluster.Read(parsed, parsed.GetValue(resume)) is { } target)
            {
                return await target.RunIntoFolderAsync(
                    request, outputFolder, output, cancellation, () => Show(outputFolder, output, introduce: true));
            }

            using var workspace = new Workspace(outputFolder, request);
            using (var progress = new ProgressView())
            {
                var files = new LocalJobFiles(request, spec, workspace, parsed.GetValue(resume));
                JobView.Prepare(files, parsed.GetValue(resume), progress, cancellation);
                await JobPipeline.RunInProcessAsync(files, progress.Show, cancellation);
            }

            JobView.NoteLastMet(workspace);
            return Show(outputFolder, output, introduce: false);
        });
    }

    private static int IndexOf(int number, IReadOnlyList<Requirement> requirements) => number >= 1 && number <= requirements.Count
        ? number - 1
        : throw new InputException(requirements.Count == 0
            ? "The job has no requirement to sweep. Add one under 'require', or with --require."
            : Invariant($"--requirement counts from 1, and the job has no requirement {number}. Choose from: ")
                + string.Join("; ", requirements.Select((requirement, r) =>
                    Invariant($"{r + 1} for {MessageText.Quote(requirement.Text)}"))) + ".");

    private static double[] ReadBounds(string list, Requirement swept)
    {
        string[] items = list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

        // "0,05" would otherwise be the bounds 0 and 5.
        string? odd = items.FirstOrDefault(item => TypedNumber.Share(item) is null || item is ['0', >= '0' and <= '9', ..]);
        return items.Length is 0 or > MostBounds || odd is not null
            ? throw new InputException(
                $"--bounds takes 1 to {MostBounds} numbers with commas between, as in 0.01,0.02,5%; not "
                + $"{MessageText.Quote(odd ?? list)}.")
            : Array.ConvertAll(items, item => swept.WithBound(TypedNumber.Share(item)!.Value).Bound);
    }

    private static ExitCode Show(string folder, Output output, bool introduce)
    {
        FrontierResult frontier =
            JsonSerializer.Deserialize(File.ReadAllBytes(Path.Combine(folder, Frontier.Document)), ResultJson.Default.FrontierResult)!;
        if (introduce)
        {
            ResultView.Introduce(frontier.Data);
        }

        output.Document(frontier, ResultJson.Default.FrontierResult);
        bool tested = frontier.Data.TestRows > 0, validated = frontier.Points.Any(point => point.ValidationValue is not null);
        var table = new TextTable(Row("bound", "value", "validation", "test", frontier.Unconstrained.Name, "test", "", "model"));
        foreach (FrontierPoint point in frontier.Points)
        {
            string status = point.Status == JobStatus.Met ? "met" : point.Status.ToString().ToUpperInvariant();
            table.Add(Row(
                Invariant($"{point.Bound:0.#########}"), Number(point.Value), Number(point.ValidationValue), Number(point.TestValue),
                Number(point.Objective?.Train), Number(point.Objective?.Test), status, point.Folder));
        }

        table.Add(Row(
            "no rules", Number(frontier.UnconstrainedValue), "", "",
            Number(frontier.Unconstrained.Train), Number(frontier.Unconstrained.Test), "", ""));
        ResultView.Lead(FrontierVerdict.Of(frontier), output);
        output.Line(RequirementParser.Parse(frontier.Requirement).Subject());
        table.WriteTo(output);
        foreach (string warning in frontier.Warnings)
        {
            Output.Warning(warning);
        }

        output.Line($"\nWrote {folder}");
        return frontier.Status == JobStatus.Met ? ExitCode.Done : ExitCode.Missed;

        string[] Row(params string[] cells) =>
            [.. cells.Where((_, column) => column switch { 2 => validated, 3 or 5 => tested, _ => true })];

        static string Number(double? value) => value is null ? "-" : Invariant($"{value:0.0000}");
    }
}
