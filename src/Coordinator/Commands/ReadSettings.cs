using System.CommandLine;
using DistOpt.Core;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;

namespace DistOpt.Coordinator.Commands;

/// <summary><c>--set</c> for commands that read a table without a job: it takes a job file's settings for reading.</summary>
internal sealed class ReadSettings : Option<string[]>
{
    public ReadSettings()
        : base("--set")
    {
        HelpName = "KEY=VALUE";
        Description = $"Settle how the file is read. Keys: {string.Join(", ", ReadOptions.Keys.Select(known => known.Key))}.";
    }

    public static JobOverride Split(string setting) => setting.Split('=', 2) is [[_, ..] key, string value]
        ? new JobOverride(key, [value], IsYaml: true)
        : throw new InputException($"--set takes KEY=VALUE, not {MessageText.Quote(setting)}.");

    public ReadOptions Read(ParseResult parsed) => JobFile.ParseReadOptions([.. (parsed.GetValue(this) ?? []).Select(Split)]);
}
