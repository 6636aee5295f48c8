using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using DistOpt.Training.Audits;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class AuditCommand
{
    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "audit",
            "Count requirements on a labelled table, for a model or for any other system's decisions.",
            "distopt audit out/model.json loans-2025.csv --confidence 0.95 --out audit\n"
            + "distopt audit decisions.csv --decision approved --label repaid --require \"ratio(positive_rate by sex) >= 0.8\"");
        Argument<string[]> files =
            new("FILES") { Arity = new ArgumentArity(1, 2), Description = "MODEL DATA; or, with --decision, DATA alone." };
        Option<string[]> require = new("--require")
        {
            HelpName = "TEXT",
            Description = "A rule to count in place of the model's. May be repeated.",
        };
        Option<string> decision = new("--decision")
        {
            HelpName = "COLUMN",
            Description = "The column that holds another system's decisions.",
        };
        Option<string> label = new("--label") { HelpName = "COLUMN", Description = "The label column, if it is not the model's." };
        Option<string> positive = new("--positive") { HelpName = "VALUE", Description = "With --decision: the positive class." };
        Option<string> weight = new("--weight")
        {
            HelpName = "COLUMN",
            Description = "The column of row weights, if it is not the model's; \"\" for none.",
        };
        Option<string> confidence = new("--confidence")
        {
            HelpName = "LEVEL",
            Description = "Certify for unseen rows, as in 0.95. The rows must be fresh.",
        };
        Option<string> folder = new("--out") { HelpName = "DIR", Description = "A folder for report.html and result.json." };
        var reading = new ReadSettings();
        command.Arguments.Add(files);
        foreach (Option option in (Option[])[require, decision, label, positive, weight, confidence, folder, reading])
        {
            command.Options.Add(option);
        }

        return command.Runs((parsed, output, cancellation) =>
        {
            Requirement[] given = [.. (parsed.GetValue(require) ?? []).Select(RequirementParser.Parse)];
            (double? level, string? outputFolder) = (ReadLevel(parsed.GetValue(confidence)), parsed.GetValue(folder));
            if (outputFolder is not null)
            {
                JobOutputs.RefuseModelFolder(outputFolder);
            }

            Audit audit = (parsed.GetRequiredValue(files), parsed.GetValue(decision), parsed.GetValue(label)) switch
            {
                ([string model, string table], null, _) => OfModel(ModelFile.Load(model), table),
                ([string table], { } column, { } name) when given.Length > 0 =>
                    Audit.OfDecisions(
                        column, Table(table, name, null) with { Positive = parsed.GetValue(positive) }, given, cancellation),
                _ => throw new InputException(
                    "Give a model and a table, as in 'distopt audit MODEL DATA'; or a table with --decision, --label and "
                    + "--require."),
            };
            JobResult result = audit.ToResult(level);
            if (outputFolder is not null)
            {
                JobOutputs.Write(result, outputFolder);
            }

            ResultView.Introduce(result.Data!);
            return ResultView.Show(result, output, outputFolder);

            Audit OfModel(StoredModel model, string table) => parsed.GetValue(positive) is null
                ? Audit.OfModel(
                    model, Table(table, model.Label, model.Weight),
                    given.Length > 0 ? given : model.Requirements, model.Objective, cancellation)
                : throw new InputException("A model has its own positive class. Leave out --positive.");

            DataSpec Table(string path, string ownLabel, string? ownWeight) => new([path], parsed.GetValue(label) ?? ownLabel)
            {
                Weight = (parsed.GetValue(weight) ?? ownWeight) is [_, ..] column ? column : null,
                Read = reading.Read(parsed),
            };
        });
    }

    private static double? ReadLevel(string? text) => text is null ? null
        : TypedNumber.Share(text) is > 0 and < 1 and double level ? level
        : throw new InputException(
            $"--confidence takes a number above 0 and below 1, such as 0.95 or 95%, not {MessageText.Quote(text)}.");
}
