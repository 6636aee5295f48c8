using DistOpt.Core.Results;

namespace DistOpt.Contracts.Jobs;

internal static class JobStatuses
{
    public static bool HasEnded(this JobStatus status) => status is not (JobStatus.Queued or JobStatus.Running);

    /// <summary>Whether the job ran to its end and wrote its outputs.</summary>
    public static bool HasOutputs(this JobStatus status) =>
        status is JobStatus.Met or JobStatus.Unproven or JobStatus.Missed or JobStatus.Uncertified or JobStatus.Done;

    /// <summary>As <c>result.json</c> spells it.</summary>
    public static string Word(this JobStatus status) => status.ToString().ToLowerInvariant();
}
