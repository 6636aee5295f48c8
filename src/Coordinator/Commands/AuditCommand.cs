using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Models;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

/// <summary><c>distopt audit</c>: counts requirements for a model, a column of decisions, or a column of scores.</summary>
internal static class AuditCommand
{
    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "audit",
            "Count requirements on a table, for a model or for any other system's decisions or scores.",
            "distopt audit out/model.json loans-2025.csv --confidence 0.95 --out audit\n"
            + "distopt audit out/model.json log.csv --over decided_at --out watch\n"
            + "distopt audit decisions.csv --decision approved --label repaid --require \"gap(recall by sex) <= 0.05\"\n"
            + "distopt audit scores.csv --score rating --threshold 620 --require \"ratio(positive_rate by sex) >= 0.8\"");
        var files = command.Argument<string[]>("FILES", "MODEL DATA; or, with --decision or --score, DATA alone.", new(1, 2));
        var require = command.Option<string[]>("--require", "TEXT", "A rule to count in place of the model's. May be repeated.");
        var decision = command.Option<string>("--decision", "COLUMN", "The column that holds another system's decisions.");
        var score = command.Option<string>("--score", "COLUMN", "The column that holds another system's scores.");
        var threshold = command.Option<string>("--threshold", "X", "With --score: a score of X or more is a positive decision.");
        var label = command.Option<string>(
            "--label", "COLUMN", "The label column, if it is not the model's. Only rates that use the label need one.");
        var positive = command.Option<string>("--positive", "VALUE", "With --decision or --score: the positive class.");
        var weight = command.Option<string>("--weight", "COLUMN", "The column of row weights, if it is not the model's; \"\" for none.");
        var entity = command.Option<string>(
            "--entity", "COLUMN", "The column that marks one person's rows, if it is not the model's; \"\" for none.");
        var confidence = command.Option<string>(
            "--confidence", "LEVEL", "Certify for unseen rows, as in 0.95. The rows must be fresh. With --over, the level of an alarm.");
        var over = command.Option<string>(
            "--over", "COLUMN", "Read a log in the order of this column's dates or numbers, and raise an alarm if a rule stops holding.");
        var folder = command.Option<string>("--out", "DIR", "A folder for report.html and result.json.");
        var settings = command.ReadSettings();
        settings.Description += " For cost: costs.false_positive, costs.false_negative. For groups by probability: memberships.";
        var cluster = new ClusterOptions(command);

        return command.Runs((parsed, output, cancellation) =>
        {
            string[] paths = parsed.GetRequiredValue(files);
            var request = new AuditRequest([paths[^1]])
            {
                Model = paths is [string model, _] ? ModelFile.Locate(model) : null,
                Require = parsed.GetValue(require),
                Decision = parsed.GetValue(decision),
                Score = parsed.GetValue(score),
                Threshold = parsed.GetValue(threshold) is { } text ? ReadThreshold(text) : null,
                Label = parsed.GetValue(label),
                Positive = parsed.GetValue(positive),
                Weight = parsed.GetValue(weight),
                Entity = parsed.GetValue(entity),
                Confidence = ReadLevel(parsed.GetValue(confidence)),
                Over = parsed.GetValue(over),
                Set = parsed.GetValue(settings),
            };
            request.Validate();
            return cluster.Read(parsed) is { } target
                ? target.RunIntoFolderAsync(request, parsed.GetValue(folder), output, cancellation)
                : AuditHereAsync(request, parsed.GetValue(folder), output, cancellation);
        });
    }

    private static async Task<ExitCode> AuditHereAsync(AuditRequest request, string? folder, Output output, CancellationToken cancellation)
    {
        using Workspace? workspace = folder is null ? null : new Workspace(folder, request);
        JobResult result;
        using (var progress = new ProgressView())
        {
            result = (await request.ToPlan(ModelFile.Load).RunAsync(cancellation, progress.Show)).ToResult(request.Confidence);
        }

        if (workspace is not null)
        {
            JobOutputs.Write(result, workspace.Staging);
            workspace.Publish();
        }

        return JobView.ShowEnd(result, output, folder);
    }

    private static double ReadThreshold(string text) => TypedNumber.Plain(text)
        ?? throw new InputException(
            $"--threshold takes a plain number in the score's own unit, such as 0.5, not {MessageText.Quote(text)}.");

    private static double? ReadLevel(string? text) => text is null ? null
        : TypedNumber.Share(text) is > 0 and < 1 and double level ? level
        : throw new InputException(
            $"--confidence takes a number above 0 and below 1, such as 0.95 or 95%, not {MessageText.Quote(text)}.");
}
