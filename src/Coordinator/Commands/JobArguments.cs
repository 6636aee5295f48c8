using System.CommandLine;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers.Formats;
using DistOpt.Training.Requests;

namespace DistOpt.Coordinator.Commands;

/// <summary>A job as the command line states it: a job file, or a table and flags, with <c>--set</c> on top.</summary>
internal sealed class JobArguments
{
    private static readonly string[] JobExtensions = [".yaml", ".yml", ".json"];
    private static readonly string[] TableExtensions =
        [".csv", ".tsv", ".gz", ".data", ".libsvm", ".svm", ".parquet", ".xlsx", ".jsonl"];

    private readonly Argument<string> _input =
        new("JOB|DATA") { Description = "A job file (YAML or JSON), or a table to train on." };
    private readonly Option<string[]> _require =
        new("--require") { HelpName = "TEXT", Description = "A rule that must hold. May be repeated." };
    private readonly Option<string[]> _set =
        new("--set") { HelpName = "KEY=VALUE", Description = "Override a key of the job, as in steps=5000." };

    // Flags that stand for one key of the job file each.
    private readonly (string Key, Option<string> Option)[] _keys =
    [
        ("data.label", new("--label") { HelpName = "COLUMN", Description = "The column to predict." }),
        ("data.positive", new("--positive") { HelpName = "VALUE", Description = "The label's positive class." }),
        ("data.test", new("--test") { HelpName = "DATA", Description = "A table to test on." }),
        ("model", new("--model") { HelpName = "KIND", Description = "auto (the default), trees, linear or mlp." }),
        ("minimize", new("--minimize") { HelpName = "NAME", Description = "A rate or loss to minimise. The default is error." }),
        ("maximize", new("--maximize") { HelpName = "NAME", Description = "A rate to maximise, or auc." }),
        ("confidence", new("--confidence") { HelpName = "LEVEL", Description = "Certify for unseen rows, as in 0.95." }),
        ("seed", new("--seed") { HelpName = "N", Description = "The same job and seed give the same model." }),
    ];

    public JobArguments(Command command)
    {
        command.Arguments.Add(_input);
        foreach (Option option in (Option[])[.. _keys.Select(entry => entry.Option), _require, _set])
        {
            command.Options.Add(option);
        }
    }

    public JobSpec Read(ParseResult parsed)
    {
        string input = parsed.GetRequiredValue(_input);
        List<JobOverride> overrides =
        [
            .. from entry in _keys
               let value = parsed.GetValue(entry.Option)
               where value is not null
               select new JobOverride(entry.Key, [value]),
            .. (parsed.GetValue(_set) ?? []).Select(JobRequest.SettingOf),
        ];
        string extension = Path.GetExtension(input).ToLowerInvariant();
        bool labelled = overrides.Exists(change => change.Key == "data.label");
        bool isJsonTable = extension == ".json" && JsonForms.IsTable(input);
        if (!labelled && (isJsonTable || TableExtensions.Contains(extension)))
        {
            throw new InputException(
                $"{MessageText.Quote(input)} is a table, so name the column to predict with --label. "
                + "'distopt inspect' lists its columns.");
        }

        JobSpec job = labelled && (isJsonTable || !JobExtensions.Contains(extension))
            ? JobFile.Parse("", "The command line", [new JobOverride("data.train", [input]), .. overrides])
            : JobFile.Load(input, overrides);

        // Flags add to a job file's rules: dropping one in silence would be the worse surprise.
        IEnumerable<Requirement> added = (parsed.GetValue(_require) ?? []).SelectMany(RequirementParser.ParseEach);
        return job with { Requirements = [.. job.Requirements, .. added] };
    }
}
