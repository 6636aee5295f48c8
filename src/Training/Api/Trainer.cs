using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt;

/// <summary>
/// Trains in this process, on all cores, and gives the model that <c>distopt train</c> gives. The encoded rows are kept in the
/// output folder or a temporary one meanwhile, so a table need not fit in memory.
/// </summary>
public static class Trainer
{
    /// <summary>Trains a model on a table.</summary>
    /// <param name="data">The rows to learn from.</param>
    /// <param name="options">The label, the objective and the requirements.</param>
    /// <param name="progress">Told at the start of the fit, a few times a second, and at its end.</param>
    /// <param name="cancellationToken">Stops the work. To keep a model, use <see cref="TrainingOptions.TimeLimit"/>.</param>
    /// <returns>The best model found, even if it misses a requirement: check <see cref="TrainingResult.Status"/>.</returns>
    /// <exception cref="InputException">The data or an option cannot be used.</exception>
    public static Task<TrainingResult> TrainAsync(
        TabularData data,
        TrainingOptions options,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(options);
        return Task.Run(
            () => RunAsync(options.ToJob(), data, options.Test, options.OutputFolder, progress, cancellationToken),
            cancellationToken);
    }

    /// <summary>Trains a model as a job file says.</summary>
    /// <param name="path">The job file, in YAML or JSON.</param>
    /// <param name="outputFolder">A folder for the files that <c>distopt train</c> writes. By default none are written.</param>
    /// <param name="progress">Told at the start of the fit, a few times a second, and at its end.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <returns>The best model found, even if it misses a requirement: check <see cref="TrainingResult.Status"/>.</returns>
    /// <exception cref="InputException">The job or its data cannot be used.</exception>
    public static Task<TrainingResult> TrainJobAsync(
        string path,
        string? outputFolder = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return Task.Run(
            () => RunAsync(JobFile.Load(path, []), null, null, outputFolder, progress, cancellationToken), cancellationToken);
    }

    private static async Task<TrainingResult> RunAsync(
        JobSpec spec,
        TabularData? train,
        TabularData? test,
        string? output,
        IProgress<TrainingProgress>? progress,
        CancellationToken cancellation)
    {
        DirectoryInfo? temporary = output is null ? Directory.CreateTempSubdirectory("distopt-") : null;
        try
        {
            using var work = new Workspace(output ?? temporary!.FullName);
            PreparedJob job = PreparedJob.Prepare(
                spec, work.DataFolder, cancellation, train?.Open(spec.Data.Read), test?.Open(spec.Data.Read));
            Report(new JobResult { Status = JobStatus.Running });
            JobRun run = await InProcess.RunAsync(job, checkpoints: null, Report, cancellation);
            Report(run.Snapshot());
            if (output is not null)
            {
                JobResult written = JobOutputs.Write(run, output);
                return new TrainingResult(Classifier.Load(output), written);
            }

            (StoredModel model, JobResult result) = ResultBuilder.Of(run);
            return new TrainingResult(new Classifier(model), result);
        }
        finally
        {
            temporary?.Delete(recursive: true);
        }

        void Report(JobResult snapshot) => progress?.Report(new TrainingProgress(snapshot));
    }
}
