using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers.Formats;
using DistOpt.Training.Requests;

namespace DistOpt.Coordinator.Commands;

/// <summary>A job as the command line states it: a job file, or a table and flags, with <c>--set</c> on top.</summary>
internal sealed class JobArguments(Command command)
{
    private static readonly string[] JobExtensions = [".yaml", ".yml", ".json"];
    private static readonly string[] TableExtensions =
        [".csv", ".tsv", ".gz", ".data", ".libsvm", ".svm", ".parquet", ".xlsx", ".jsonl"];

    private readonly Argument<string> _input = command.Argument<string>("JOB|DATA", "A job file (YAML or JSON), or a table to train on.");

    // Flags that stand for one key of the job file each.
    private readonly (string Key, Option<string> Option)[] _keys =
    [
        ("data.label", command.Option<string>("--label", "COLUMN", "The column to predict.")),
        ("data.positive", command.Option<string>("--positive", "VALUE", "The label's positive class.")),
        ("data.test", command.Option<string>("--test", "DATA", "A table to test on.")),
        ("model", command.Option<string>("--model", "KIND", "auto (the default), trees, linear or mlp.")),
        ("minimize", command.Option<string>("--minimize", "NAME", "A rate or loss to minimise. The default is error.")),
        ("maximize", command.Option<string>("--maximize", "NAME", "A rate to maximise, or auc.")),
        ("confidence", command.Option<string>("--confidence", "LEVEL", "Certify for unseen rows, as in 0.95.")),
        ("seed", command.Option<string>("--seed", "N", "The same job and seed give the same model.")),
    ];

    private readonly Option<string[]> _require = command.Option<string[]>("--require", "TEXT", "A rule that must hold. May be repeated.");
    private readonly Option<string[]> _set = command.Option<string[]>("--set", "KEY=VALUE", "Override a key of the job, as in steps=5000.");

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
