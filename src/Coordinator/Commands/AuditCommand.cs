using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Audits;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

/// <summary><c>distopt audit</c>: counts requirements for a model, a column of decisions, or a column of scores.</summary>
internal sealed class AuditCommand
{
    private const string Usage =
        "Give a model and a table, as in 'distopt audit MODEL DATA'; or a table with --require and either --decision, "
        + "or --score and --threshold.";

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
        Text("--confidence", "LEVEL", "Certify for unseen rows, as in 0.95. The rows must be fresh.");

    private readonly Option<string> _folder = Text("--out", "DIR", "A folder for report.html and result.json.");
    private readonly ReadSettings _settings = new();

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "audit",
            "Count requirements on a table, for a model or for any other system's decisions or scores.",
            "distopt audit out/model.json loans-2025.csv --confidence 0.95 --out audit\n"
            + "distopt audit decisions.csv --decision approved --label repaid --require \"gap(recall by sex) <= 0.05\"\n"
            + "distopt audit scores.csv --score rating --threshold 620 --require \"ratio(positive_rate by sex) >= 0.8\"");
        var audit = new AuditCommand();
        audit.AddTo(command);
        return command.Runs(audit.Run);
    }

    private static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    private void AddTo(Command command)
    {
        _settings.Description += " For cost: costs.false_positive, costs.false_negative.";
        command.Arguments.Add(_files);
        foreach (Option option in (Option[])
            [_require, _decision, _score, _threshold, _label, _positive, _weight, _entity, _confidence, _folder, _settings])
        {
            command.Options.Add(option);
        }
    }

    private ExitCode Run(ParseResult parsed, Output output, CancellationToken cancellation)
    {
        Requirement[] given = [.. (parsed.GetValue(_require) ?? []).Select(RequirementParser.Parse)];
        double? level = ReadLevel(parsed.GetValue(_confidence));
        string? folder = parsed.GetValue(_folder);
        if (folder is not null)
        {
            JobOutputs.RefuseModelFolder(folder);
        }

        JobResult result = Count(parsed, given, cancellation).ToResult(level);
        if (folder is not null)
        {
            JobOutputs.Write(result, folder);
        }

        ResultView.Introduce(result.Data!);
        return ResultView.Show(result, output, folder);
    }

    private Audit Count(ParseResult parsed, Requirement[] given, CancellationToken cancellation)
    {
        switch (parsed.GetRequiredValue(_files), parsed.GetValue(_decision), parsed.GetValue(_score), parsed.GetValue(_threshold))
        {
            case ([string, string], null, null, null) when parsed.GetValue(_positive) is not null:
                throw new InputException("A model has its own positive class. Leave out --positive.");
            case ([string path, string table], null, null, null):
                StoredModel model = ModelFile.Load(path);
                return Audit.OfModel(
                    model, Table(parsed, table, model), given.Length > 0 ? given : model.Requirements, model.Objective, cancellation);
            case ([string table], { } column, null, null) when given.Length > 0:
                return Audit.OfDecisions(column, Table(parsed, table, null), given, cancellation);
            case ([string table], null, { } column, { } threshold) when given.Length > 0:
                return Audit.OfScores(column, ReadThreshold(threshold), Table(parsed, table, null), given, cancellation);
            default:
                throw new InputException(Usage);
        }
    }

    private DataSpec Table(ParseResult parsed, string path, StoredModel? model)
    {
        ILookup<string, JobOverride> settings = (parsed.GetValue(_settings) ?? []).Select(ReadSettings.Split).ToLookup(setting =>
            setting.Key.Trim().ToLowerInvariant() switch
            {
                "entity" or "data.entity" => "entity",
                string key when key.Split('.')[0] == "costs" => "costs",
                _ => "reading",
            });
        return new DataSpec([path], parsed.GetValue(_label) ?? model?.Label ?? DataSpec.NoLabel)
        {
            Positive = parsed.GetValue(_positive),
            Weight = (parsed.GetValue(_weight) ?? model?.Weight) is [_, ..] column ? column : null,
            Entity = parsed.GetValue(_entity) ?? settings["entity"].LastOrDefault()?.Values[0],
            Costs = JobFile.ParseCosts([.. settings["costs"]], model?.Costs),
            Read = JobFile.ParseReadOptions([.. settings["reading"]]),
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
