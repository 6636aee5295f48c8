using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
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
            () => RunAsync(options.ToJob(), data, options.Test, options.OutputFolder, options.Resume, progress, cancellationToken),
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
            () => RunAsync(JobFile.Load(path, []), null, null, outputFolder, resume: false, progress, cancellationToken),
            cancellationToken);
    }

    /// <summary>Goes on with a job from the checkpoint in its output folder, or starts it if there is none.</summary>
    /// <param name="path">The job file, in YAML or JSON.</param>
    /// <param name="outputFolder">The folder of the run that was cancelled or killed.</param>
    /// <param name="progress">Told at the start of the fit, a few times a second, and at its end.</param>
    /// <param name="cancellationToken">Stops the work, and leaves a checkpoint.</param>
    /// <returns>The model that an unbroken run would have given.</returns>
    /// <exception cref="InputException">The job or its data cannot be used, or has changed since that run.</exception>
    public static Task<TrainingResult> ResumeJobAsync(
        string path, string outputFolder, IProgress<TrainingProgress>? progress = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        ArgumentException.ThrowIfNullOrWhiteSpace(outputFolder);
        return Task.Run(
            () => RunAsync(JobFile.Load(path, []), null, null, outputFolder, resume: true, progress, cancellationToken), cancellationToken);
    }

    private static async Task<TrainingResult> RunAsync(
        JobSpec spec,
        TabularData? train,
        TabularData? test,
        string? output,
        bool resume,
        IProgress<TrainingProgress>? progress,
        CancellationToken cancellation)
    {
        if (resume && output is null)
        {
            throw new InputException("Resume needs the OutputFolder of the run that was stopped.");
        }

        DirectoryInfo? temporary = output is null ? Directory.CreateTempSubdirectory("distopt-") : null;
        try
        {
            using var work = new Workspace(output ?? temporary!.FullName);
            PreparedJob job = PreparedJob.Prepare(
                spec, work.DataFolder, cancellation, train?.Open(spec.Data.Read), test?.Open(spec.Data.Read));
            var run = new JobRun(job, TimeProvider.System) { OutputFolder = output };
            work.Begin(job.Fingerprint, resume);
            Report(new JobResult { Status = JobStatus.Running });
            var runner = new JobRunner(output is null ? null : work.Checkpoints(job.Fingerprint)) { Progress = Report };
            await runner.RunInProcessAsync(run, cancellation);
            work.Complete();
            Report(run.Snapshot());
            return new TrainingResult(new Classifier(run.Trained.Model), run.Trained.Result);
        }
        finally
        {
            temporary?.Delete(recursive: true);
        }

        void Report(JobResult snapshot) => progress?.Report(new TrainingProgress(snapshot));
    }
}
