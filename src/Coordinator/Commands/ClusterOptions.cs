using System.CommandLine;
using DistOpt.Contracts.Jobs;
using DistOpt.Coordinator.Terminal;

namespace DistOpt.Coordinator.Commands;

/// <summary>The flags of a command that can run on a cluster.</summary>
internal sealed class ClusterOptions(Command command)
{
    public const string Variable = "DISTOPT_CLUSTER";

    private readonly Option<string> _cluster =
        command.Option<string>("--cluster", "ADDRESS", "Run on a cluster: redis://host:port or http(s)://host:port.");

    private readonly Option<bool> _detach = command.Switch("--detach", "With --cluster: print the job's id and leave it running.");
    private readonly Option<string> _name = command.Option<string>("--name", "TEXT", "With --cluster: what lists call the job.");
    private readonly Option<int> _priority = command.Option<int>(
        "--priority", "N",
        $"With --cluster: -{ClusterLimits.Priority} to {ClusterLimits.Priority}. Higher leaves the queue first. Default 0.");

    /// <summary>Null to run on this machine.</summary>
    public ClusterTarget? Read(ParseResult parsed, bool resumes = false)
    {
        if (parsed.GetValue(_cluster) is { } address)
        {
            Submission.Validate(parsed.GetValue(_name), parsed.GetValue(_priority));
            return resumes
                ? throw new InputException("--resume is for local runs. On a cluster, use 'distopt jobs resume ID'.")
                : new ClusterTarget(address, parsed.GetValue(_name), parsed.GetValue(_priority), parsed.GetValue(_detach));
        }

        if (parsed.GetValue(_detach))
        {
            throw new InputException("--detach leaves a job running on a cluster. Add --cluster ADDRESS, or leave it out.");
        }

        if (Environment.GetEnvironmentVariable(Variable) is { Length: > 0 })
        {
            Output.Note(
                $"Running locally: {Variable} is read only by 'distopt jobs'. To run on the cluster, add --cluster \"${Variable}\".");
        }

        if (parsed.GetResult(_name) is not null || parsed.GetResult(_priority) is not null)
        {
            Output.Note("--name and --priority have no effect without --cluster.");
        }

        return null;
    }
}
