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
internal sealed class AuditCommand
{
    private readonly Argument<string[]> _files =
        new("FILES") { Arity = new ArgumentArity(1, 2), Description = "MODEL DATA; or, with --decision or --score, DATA alone." };

    private readonly Option<string[]> _require =
        new("--require") { HelpName = "TEXT", Description = "A rule to count in place of the model's. May be repeated." };

    private readonly Option<string> _decision = Text("--decision", "COLUMN", "The column that holds another system's decisions.");
    private readonly Option<string> _score = Text("--score", "COLUMN", "The column that holds another system's scores.");
    private readonly Option<string> _threshold = Text("--threshold", "X", "With --score: a score of X or more is a positive decision.");
    private readonly Option<string> _label =
        Text("--label", "COLUMN", "The label column, if it is not the model's. Only rates that use the label need one.");

    private readonly Option<string> _positive = Text("--positive", "VALUE", "With --decision or --score: the positive class.");
    private readonly Option<string> _weight =
        Text("--weight", "COLUMN", "The column of row weights, if it is not the model's; \"\" for none.");

    private readonly Option<string> _entity =
        Text("--entity", "COLUMN", "The column that marks one person's rows, if it is not the model's; \"\" for none.");

    private readonly Option<string> _confidence =
        Text("--confidence", "LEVEL", "Certify for unseen rows, as in 0.95. The rows must be fresh. With --over, the level of an alarm.");

    private readonly Option<string> _over =
        Text("--over", "COLUMN", "Read a log in the order of this column's dates or numbers, and raise an alarm if a rule stops holding.");

    private readonly Option<string> _folder = Text("--out", "DIR", "A folder for report.html and result.json.");
    private readonly ReadSettings _settings = new();
    private ClusterOptions? _cluster;

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "audit",
            "Count requirements on a table, for a model or for any other system's decisions or scores.",
            "distopt audit out/model.json loans-2025.csv --confidence 0.95 --out audit\n"
            + "distopt audit out/model.json log.csv --over decided_at --out watch\n"
            + "distopt audit decisions.csv --decision approved --label repaid --require \"gap(recall by sex) <= 0.05\"\n"
            + "distopt audit scores.csv --score rating --threshold 620 --require \"ratio(positive_rate by sex) >= 0.8\"");
        var audit = new AuditCommand();
        audit.AddTo(command);
        return command.Runs(audit.RunAsync);
    }

    private static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    private void AddTo(Command command)
    {
        _settings.Description += " For cost: costs.false_positive, costs.false_negative. For groups by probability: memberships.";
        command.Arguments.Add(_files);
        foreach (Option option in (Option[])
            [_require, _decision, _score, _threshold, _label, _positive, _weight, _entity, _confidence, _over, _folder, _settings])
        {
            command.Options.Add(option);
        }

        _cluster = new ClusterOptions(command);
    }

    private async Task<ExitCode> RunAsync(ParseResult parsed, Output output, CancellationToken cancellation)
    {
        AuditRequest request = ReadRequest(parsed);
        request.Validate();
        string? folder = parsed.GetValue(_folder);
        if (_cluster!.Read(parsed) is { } cluster)
        {
            return await ClusterJobs.RunIntoFolderAsync(request, cluster, folder, output, cancellation);
        }

        using Workspace? workspace = folder is null ? null : new Workspace(folder, request);
        JobResult result = (await request.ToPlan(ModelFile.Load).RunAsync(cancellation)).ToResult(request.Confidence);
        if (workspace is not null)
        {
            JobOutputs.Write(result, workspace.Staging);
            workspace.Publish();
        }

        ResultView.Introduce(result.Data!);
        return ResultView.Show(result, output, folder);
    }

    private AuditRequest ReadRequest(ParseResult parsed)
    {
        string[] files = parsed.GetRequiredValue(_files);
        return new AuditRequest([files[^1]])
        {
            Model = files is [string model, _] ? ModelFile.Locate(model) : null,
            Require = parsed.GetValue(_require),
            Decision = parsed.GetValue(_decision),
            Score = parsed.GetValue(_score),
            Threshold = parsed.GetValue(_threshold) is { } threshold ? ReadThreshold(threshold) : null,
            Label = parsed.GetValue(_label),
            Positive = parsed.GetValue(_positive),
            Weight = parsed.GetValue(_weight),
            Entity = parsed.GetValue(_entity),
            Confidence = ReadLevel(parsed.GetValue(_confidence)),
            Over = parsed.GetValue(_over),
            Set = parsed.GetValue(_settings),
        };
    }

    private static double ReadThreshold(string text) => TypedNumber.Plain(text)
        ?? throw new InputException(
            $"--threshold takes a plain number in the score's own unit, such as 0.5, not {MessageText.Quote(text)}.");

    private static double? ReadLevel(string? text) => text is null ? null
        : TypedNumber.Share(text) is > 0 and < 1 and double level ? level
        : throw new InputException(
            $"--confidence takes a number above 0 and below 1, such as 0.95 or 95%, not {MessageText.Quote(text)}.");
}
