using System.CommandLine;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;
using DistOpt.Training.Requests;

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

    public ReadOptions Read(ParseResult parsed) =>
        JobFile.ParseReadOptions([.. (parsed.GetValue(this) ?? []).Select(JobRequest.SettingOf)]);
}
