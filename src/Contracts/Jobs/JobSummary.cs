using DistOpt.Core.Results;

namespace DistOpt.Contracts.Jobs;

/// <summary>A line of the list of jobs.</summary>
[GenerateSerializer(GenerateFieldIds = GenerateFieldIds.PublicProperties), Immutable, Alias("distopt.job-summary")]
internal sealed record JobSummary
{
    public required string Id { get; init; }

    public required string Name { get; init; }

    public required JobStatus Status { get; init; }

    public required DateTimeOffset Submitted { get; init; }

    public long Steps { get; init; }

    /// <summary>How often another coordinator had to take the job over.</summary>
    public int Recoveries { get; init; }

    public string? Error { get; init; }

    /// <summary>Higher priorities leave the queue first.</summary>
    public int Priority { get; init; }

    /// <summary>The name of the token that submitted it, if that has one.</summary>
    public string? Owner { get; init; }

    public DateTimeOffset? Ended { get; init; }

    /// <summary>A queued job's place, from 1. Worked out for each answer, and never stored.</summary>
    public int? Place { get; init; }

    /// <summary>What keeps the job from starting or going on. Worked out likewise.</summary>
    public string? Waiting { get; init; }

    /// <summary>"predict", "audit" or "frontier"; null for training.</summary>
    public string? Kind { get; init; }

    /// <summary>Once it has finished: the estimated probability that its requirements hold on new rows.</summary>
    public double? Chance { get; init; }

    /// <summary>True in an answer to a caller who may not open the job. Never stored.</summary>
    public bool? Hidden { get; init; }

    /// <summary>Its place and what it waits for, in words; null for a job that is not waiting.</summary>
    public string? DescribeWait() => (Place, Waiting) switch
    {
        (null, null) => null,
        (null, _) => $"waiting, since {Waiting}",
        (_, null) => $"place {Place} in the queue",
        _ => $"place {Place} in the queue, since {Waiting}",
    };
}
