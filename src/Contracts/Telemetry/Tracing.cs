using System.Diagnostics;

namespace DistOpt.Contracts.Telemetry;

/// <summary>
/// The spans of a job's trace. Context travels by hand, with the submission and with sampled rounds: Orleans' own propagation
/// would tax each of a job's many thousand calls, and cannot follow a job through the queue.
/// </summary>
internal static class Tracing
{
    /// <summary>Of the activity source and of the meter.</summary>
    public const string Name = "DistOpt";

    public const string JobId = "job.id";

    private const string RoundKey = "distopt.round";

    private static readonly ActivitySource Source = new(Name);

    /// <summary>A client's span around a submission. Null when nobody listens.</summary>
    public static Activity? Submit() => Source.StartActivity("submit", ActivityKind.Client);

    /// <summary>
    /// A span in the trace that submitted the job, or in a new one if <paramref name="traceParent"/> is missing or malformed.
    /// </summary>
    public static Activity? OfJob(string name, string id, string? traceParent)
    {
        _ = ActivityContext.TryParse(traceParent, null, isRemote: true, out ActivityContext parent);
        return Source.StartActivity(name, ActivityKind.Internal, parent)?.SetTag(JobId, id);
    }

    /// <summary>Makes the calling async method's grain calls a sampled round.</summary>
    public static Activity? Round(Activity attempt)
    {
        Activity? round = Source.StartActivity("round", ActivityKind.Client, attempt.Context);
        if (round?.Id is { } id)
        {
            RequestContext.Set(RoundKey, id);
        }

        return round;
    }

    /// <summary>A shard grain's span, if its call belongs to a sampled round.</summary>
    public static Activity? Pass() =>
        RequestContext.Get(RoundKey) is string id && ActivityContext.TryParse(id, null, isRemote: true, out ActivityContext round)
            ? Source.StartActivity("measure", ActivityKind.Server, round)
            : null;
}
