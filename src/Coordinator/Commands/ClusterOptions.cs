using System.CommandLine;
using DistOpt.Contracts.Jobs;
using DistOpt.Coordinator.Terminal;

namespace DistOpt.Coordinator.Commands;

/// <summary>Where and how to submit a job.</summary>
/// <param name="Address">The cluster's.</param>
/// <param name="Name">Null for the default.</param>
/// <param name="Priority">Higher priorities leave the queue first.</param>
/// <param name="Detach">Whether to print the job's id and return.</param>
internal sealed record ClusterTarget(string Address, string? Name, int Priority, bool Detach);

/// <summary>The flags of a command that can run on a cluster.</summary>
internal sealed class ClusterOptions
{
    public const string Variable = "DISTOPT_CLUSTER";

    private readonly Option<string> _cluster = new("--cluster")
    {
        HelpName = "ADDRESS",
        Description = "Run on a cluster: redis://host:port or http(s)://host:port.",
    };

    private readonly Option<bool> _detach = new("--detach") { Description = "With --cluster: print the job's id and leave it running." };
    private readonly Option<string> _name = new("--name") { HelpName = "TEXT", Description = "With --cluster: what lists call the job." };
    private readonly Option<int> _priority = new("--priority")
    {
        HelpName = "N",
        Description = $"With --cluster: -{ClusterLimits.Priority} to {ClusterLimits.Priority}. Higher leaves the queue first. Default 0.",
    };

    public ClusterOptions(Command command)
    {
        foreach (Option option in (Option[])[_cluster, _detach, _name, _priority])
        {
            command.Options.Add(option);
        }
    }

    /// <summary>Null to run on this machine.</summary>
    public ClusterTarget? Read(ParseResult parsed)
    {
        if (parsed.GetValue(_cluster) is { } address)
        {
            var target = new ClusterTarget(address, parsed.GetValue(_name), parsed.GetValue(_priority), parsed.GetValue(_detach));
            Submission.Validate(target.Name, target.Priority);
            return target;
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
