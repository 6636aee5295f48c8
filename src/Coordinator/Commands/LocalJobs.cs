using DistOpt.Coordinator.Terminal;
using DistOpt.Training.Outputs;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

/// <summary>What <c>train</c> and <c>frontier</c> say before and after a run.</summary>
internal static class LocalJobs
{
    /// <summary>Reads the job's data, and says how it was read and what <c>--resume</c> found.</summary>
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
