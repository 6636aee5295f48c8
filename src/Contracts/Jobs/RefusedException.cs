using DistOpt.Core;

namespace DistOpt.Contracts.Jobs;

internal enum Refusal
{
    /// <summary>There is no such job or output.</summary>
    NotFound = 0,

    /// <summary>The job's state does not allow it.</summary>
    Conflict = 1,

    /// <summary>The cluster holds as many jobs as it may.</summary>
    TooManyJobs = 2,

    /// <summary>The store is full, read-only or gone.</summary>
    StoreUnavailable = 3,

    /// <summary>Data was damaged on its way; sending it again may work.</summary>
    Damaged = 4,

    /// <summary>Redis answers but takes no writes, as when it is out of memory.</summary>
    RedisUnavailable = 5,

    /// <summary>The job belongs to another owner.</summary>
    Forbidden = 6,
}

/// <summary>The cluster will not do what was asked. A fault in the job itself is an <see cref="InputException"/>.</summary>
[GenerateSerializer, Alias("distopt.refused")]
internal sealed class RefusedException(Refusal reason, string message) : Exception(message)
{
    [Id(0)]
    public Refusal Reason { get; } = reason;

    /// <summary>Whether the request was wrong, as against the cluster being unfit to serve it.</summary>
    public bool IsCallersFault => Reason is Refusal.NotFound or Refusal.Conflict or Refusal.Forbidden;

    public static RefusedException NoSuchJob(string id) =>
        new(Refusal.NotFound, $"There is no job {MessageText.Quote(id)}. 'distopt jobs list' shows the ids.");
}
