using DistOpt.Core.Results;

namespace DistOpt.Contracts.Coordination;

/// <summary>A job's state as a message. It becomes JSON only when it crosses the wire.</summary>
[GenerateSerializer, Immutable, Alias("distopt.report")]
internal sealed class AttemptStatus
{
    [field: NonSerialized]
    public JobResult Result { get; set; } = null!;

    /// <summary>What made the job fail. Only a caller in the same process sees it.</summary>
    [field: NonSerialized]
    public Exception? Failure { get; set; }

    [Id(0)]
    public byte[] Json
    {
        get => ResultJson.ToBytes(Result);
        set => Result = ResultJson.FromBytes(value);
    }

    /// <summary>The attempt is over, or never began, through no fault of the job's: another must take over.</summary>
    [Id(1)]
    public bool Abandoned { get; set; }

    /// <summary>Whether the attempt has saved a checkpoint.</summary>
    [Id(2)]
    public bool Checkpointed { get; set; }

    /// <summary>Why the attempt was abandoned, as a sentence; null if it was handed over in good order.</summary>
    [Id(3)]
    public string? Interruption { get; set; }

    /// <summary>Whether that counts towards the number of interruptions after which the job fails.</summary>
    [Id(4)]
    public bool IsCrash { get; set; }
}
