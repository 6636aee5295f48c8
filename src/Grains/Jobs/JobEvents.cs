using DistOpt.Contracts.Jobs;
using static System.FormattableString;

namespace DistOpt.Grains.Jobs;

/// <summary>A change to a job's record, as lines of its log.</summary>
internal static class JobEvents
{
    public static IEnumerable<string> Between(JobRecord? before, JobRecord after, ClusterMembershipSnapshot members)
    {
        JobSummary job = after.Summary;
        if (before is null)
        {
            yield return Invariant($"Submitted{(job.Owner is null ? "" : $" by {job.Owner}")}, with priority {job.Priority}.");
        }
        else if (before.Summary.Status.HasEnded() && !job.Status.HasEnded())
        {
            yield return "Queued again.";
        }

        if (job.Recoveries > before?.Summary.Recoveries)
        {
            yield return Invariant($"Interrupted at step {job.Steps}. {after.Interruption}");
        }

        if (after.Cancelling && before?.Cancelling == false)
        {
            yield return "Asked to stop.";
        }

        if (after.Silo is not null && after.Epoch != before?.Epoch)
        {
            string silo = members.Members.GetValueOrDefault(SiloAddress.FromParsableString(after.Silo))?.Name ?? after.Silo;
            yield return Invariant($"Started on silo {silo}, in epoch {after.Epoch}.");
        }

        if (job.Status.HasEnded() && job.Status != before?.Summary.Status)
        {
            yield return Invariant($"Ended as {job.Status.Word()} at step {job.Steps}.") + (job.Error is null ? "" : $" {job.Error}");
        }
    }
}
