using DistOpt.Client;
using DistOpt.Client.Http;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Training.Outputs;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Coordinator.Terminal;

/// <summary>Jobs and silos as they run and end, for a person or, under <c>--json</c>, a program.</summary>
internal static class JobView
{
    public static void ShowJobs(IReadOnlyList<JobSummary> jobs, Output output)
    {
        output.Document(new JobList(jobs), ApiJson.Default.JobList);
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
    }

    public static void ShowSilos(IReadOnlyList<SiloSummary> silos, Output output)
    {
        output.Document(new SiloList(silos), ApiJson.Default.SiloList);
        var table = new TextTable("name", "address", "status", "coordinates", "shards", "MB") { TextColumns = 4 };
        foreach ((string name, string address, string status, string[] jobs, HeldShards[] held) in silos)
        {
            (int shards, double megabytes) = (held.Sum(run => run.Count), held.Sum(run => run.Bytes) / 1e6);
            table.Add(name, address, status, string.Join(' ', jobs), Invariant($"{shards}"), Invariant($"{megabytes:N1}"));
        }

        table.WriteTo(output);
    }

    public static void ShowStatus(JobResult job, Output output)
    {
        output.Document(job, ResultJson.Default.JobResult);
        string detail = job.Error ?? (job.Status.HasEnded() ? null : job.Phase) ?? "";
        detail += job.Read is { } read && job.Error is null ? (detail.Length == 0 ? "" : ": ") + read.Describe() : "";
        output.Line(Invariant($"Job {job.Id}: {job.Status.Word()}, at step {job.Steps}") + (detail.Length == 0 ? "." : $": {detail}"));
        if (job.Status.HasOutputs() && job.Kind is (null or AuditRequest.Name))
        {
            ResultView.Show(job, output, folder: null);
        }
    }

    /// <summary>Shows the job's progress until it ends, and gives its final state.</summary>
    public static async Task<JobResult> WatchAsync(IJobClient client, string id, CancellationToken cancellation)
    {
        using var progress = new ProgressView();
        return await client.WaitAsync(id, progress.Show, cancellation);
    }

    /// <summary>Shows a job that has ended, in the same way wherever it ran, and gives its exit code.</summary>
    public static ExitCode ShowEnd(JobResult result, Output output, string? folder)
    {
        if (result.Data is { } data)
        {
            ResultView.Introduce(data);
        }

        if (!result.Status.HasOutputs() || result.Kind is null or AuditRequest.Name)
        {
            return ResultView.Show(result, output, folder);
        }

        output.Document(result, ResultJson.Default.JobResult);
        Array.ForEach([.. result.Warnings], Output.Warning);
        output.Line(
            $"The {result.Kind} job has ended as {result.Status.Word()}. "
            + (folder is null ? $"'distopt jobs fetch {result.Id}' copies its outputs." : $"Wrote {folder}"));
        return result.Status is JobStatus.Met or JobStatus.Done ? ExitCode.Done : ExitCode.Missed;
    }

    /// <summary>Reads a local job's data, and says how it was read and what <c>--resume</c> found.</summary>
    public static PreparedJob Prepare(LocalJobFiles files, bool resume, ProgressView progress, CancellationToken cancellation)
    {
        PreparedJob job = files.Prepare(new ReadRoute(progress.Show), cancellation);
        ResultView.Introduce(ResultBuilder.Summarize(job.Data));
        if (resume)
        {
            Output.Note(files.HasCheckpoint
                ? "Resuming from the latest checkpoint."
                : "There is no checkpoint to resume from; starting from the first step.");
        }

        return job;
    }

    public static void NoteLastMet(Workspace workspace)
    {
        if (workspace.KeepsLastMet)
        {
            Output.Note($"The last outputs that met their requirements are in {Path.Combine(workspace.Folder, OutputFolder.LastMet)}.");
        }
    }
}
