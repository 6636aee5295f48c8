using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Data.Storage;
using DistOpt.Training.Requests;
using static System.FormattableString;

namespace DistOpt.Coordinator.Terminal;

/// <summary>A cluster's jobs and silos, for a person or, under <c>--json</c>, a program.</summary>
internal static class ClusterView
{
    public static ExitCode ShowJobs(IReadOnlyList<JobSummary> jobs, Output output)
    {
        output.Document(new JobList(jobs), ClusterJson.Default.JobList);
        var table = new TextTable("id", "status", "submitted (UTC)", "name", "kind", "owner", "priority", "steps", "chance")
        {
            TextColumns = 6,
        };
        foreach (JobSummary job in jobs)
        {
            table.Add(
                job.Id,
                job.Status.Word(),
                Invariant($"{job.Submitted.UtcDateTime:yyyy-MM-dd HH:mm:ss}"),
                job.Name,
                job.Kind ?? "train",
                job.Owner ?? "-",
                Invariant($"{job.Priority}"),
                Invariant($"{job.Steps}"),
                Invariant($"{job.Chance:0.00}"));
        }

        table.WriteTo(output);
        foreach (JobSummary job in jobs.Where(job => job.DescribeWait() is not null).OrderBy(job => job.Place))
        {
            output.Line($"{job.Id}: {job.DescribeWait()}.");
        }

        return ExitCode.Done;
    }

    public static ExitCode ShowLogs(string id, string log, Output output)
    {
        string[] lines = log.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Array.ForEach(lines, output.Line);
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteString("id", id);
            json.WriteTexts("lines", lines);
            json.WriteEndObject();
        });
        return ExitCode.Done;
    }

    public static ExitCode ShowSilos(IReadOnlyList<SiloSummary> silos, Output output)
    {
        output.Document(new SiloList(silos), ClusterJson.Default.SiloList);
        var table = new TextTable("name", "address", "status", "coordinates", "shards", "MB") { TextColumns = 4 };
        foreach (SiloSummary silo in silos)
        {
            (int shards, double megabytes) = (silo.Shards.Sum(held => held.Count), silo.Shards.Sum(held => held.Bytes) / 1e6);
            table.Add(
                silo.Name,
                silo.Address,
                silo.Status,
                string.Join(' ', silo.Coordinates),
                Invariant($"{shards}"),
                Invariant($"{megabytes:N1}"));
        }

        table.WriteTo(output);
        return ExitCode.Done;
    }

    /// <summary>
    /// Asking succeeds whatever the answer; <c>jobs watch</c> is the command whose exit code tells how the job ended.
    /// </summary>
    public static ExitCode ShowStatus(JobResult job, Output output)
    {
        output.Document(job, ResultJson.Default.JobResult);
        string detail = job.Error ?? (job.Status.HasEnded() ? null : job.Phase) ?? "";
        detail += job.Read is { } read && job.Error is null ? (detail.Length == 0 ? "" : ": ") + read.Describe() : "";
        output.Line(
            Invariant($"Job {job.Id}: {job.Status.Word()}, at step {job.Steps}") + (detail.Length == 0 ? "." : $": {detail}"));
        if (job.Status.HasOutputs() && job.Kind is (null or AuditRequest.Name))
        {
            ResultView.Show(job, output, folder: null);
        }

        return ExitCode.Done;
    }

    public static ExitCode ShowDeleted(string id, Output output)
    {
        output.Line($"Deleted job {id}.");
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteString("deleted", id);
            json.WriteEndObject();
        });
        return ExitCode.Done;
    }
}
