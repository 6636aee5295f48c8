using DistOpt.Core.Results;

namespace DistOpt.Contracts.Jobs;

/// <summary>A line of the list of jobs.</summary>
[GenerateSerializer, Immutable, Alias("distopt.job-summary")]
internal sealed record JobSummary
{
    [Id(0)]
    public required string Id { get; init; }

    [Id(1)]
    public required string Name { get; init; }

    [Id(2)]
    public required JobStatus Status { get; init; }

    [Id(3)]
    public required DateTimeOffset Submitted { get; init; }

    [Id(4)]
    public long Steps { get; init; }

    /// <summary>How often another coordinator had to take the job over.</summary>
    [Id(5)]
    public int Recoveries { get; init; }

    [Id(6)]
    public string? Error { get; init; }
}
