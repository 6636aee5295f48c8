namespace DistOpt.Contracts.Jobs;

/// <summary>What the registry keeps of a job. The job's text, data and outputs are files of their own in the store.</summary>
[GenerateSerializer, Immutable, Alias("distopt.job-record")]
internal sealed record JobRecord
{
    [Id(0)]
    public required JobSummary Summary { get; init; }

    /// <summary>The latest attempt's number. No two attempts in a cluster share one, and later ones have greater.</summary>
    [Id(1)]
    public long Epoch { get; init; }

    /// <summary>Where that attempt's coordinator runs, while it runs.</summary>
    [Id(2)]
    public string? Silo { get; init; }

    [Id(3)]
    public bool Cancelling { get; init; }

    /// <summary>Coordinators lost since the last checkpoint was saved.</summary>
    [Id(4)]
    public int Crashes { get; init; }

    /// <summary>Whether the job failed for a fault in its own text or data.</summary>
    [Id(5)]
    public bool BadInput { get; init; }

    [Id(6)]
    public string? TraceParent { get; init; }

    /// <summary>Why the job last needed another coordinator.</summary>
    [Id(7)]
    public string? Interruption { get; init; }
}
