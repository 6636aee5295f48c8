namespace DistOpt.Contracts.Jobs;

/// <summary>What the registry keeps of a job. The job's text, data and outputs are files of their own in the store.</summary>
[GenerateSerializer(GenerateFieldIds = GenerateFieldIds.PublicProperties), Immutable, Alias("distopt.job-record")]
internal sealed record JobRecord
{
    public required JobSummary Summary { get; init; }

    /// <summary>The latest attempt's number. No two attempts in a cluster share one, and later ones have greater.</summary>
    public long Epoch { get; init; }

    /// <summary>Where that attempt's coordinator runs, while it runs.</summary>
    public string? Silo { get; init; }

    public bool Cancelling { get; init; }

    /// <summary>Coordinators lost since the last checkpoint was saved.</summary>
    public int Crashes { get; init; }

    /// <summary>Whether the job failed for a fault in its own text or data.</summary>
    public bool BadInput { get; init; }

    public string? TraceParent { get; init; }

    /// <summary>Why the job last needed another coordinator.</summary>
    public string? Interruption { get; init; }
}
