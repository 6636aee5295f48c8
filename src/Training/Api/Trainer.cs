using System.Diagnostics.CodeAnalysis;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;
using DistOpt.Training.Requests;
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
    /// <param name="cancellationToken">Stops the work, and leaves a checkpoint in the output folder.</param>
    /// <param name="resume">Whether to go on from that checkpoint, to the model that an unbroken run would have given.</param>
    /// <returns>The best model found, even if it misses a requirement: check <see cref="TrainingResult.Status"/>.</returns>
    /// <exception cref="InputException">The job or its data cannot be used.</exception>
    [SuppressMessage("Design", "CA1068", Justification = "Callers that pass the token by position keep compiling.")]
    public static Task<TrainingResult> TrainJobAsync(
        string path,
        string? outputFolder = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellationToken = default,
        bool resume = false)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return Task.Run(
            () => RunAsync(JobFile.Load(path, []), null, null, outputFolder, resume, progress, cancellationToken), cancellationToken);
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
            var request = new TrainRequest(spec);
            TableSource?[] tables = [train?.Open(spec.Data.Read), test?.Open(spec.Data.Read)];
            IEnumerable<string> inputs = request.Paths().Concat(tables.OfType<FileSource>().SelectMany(source => source.Paths));
            using var workspace = new Workspace(output ?? temporary!.FullName, request.KindName(), inputs);
            var files = new LocalJobFiles(request, spec, workspace, resume)
            {
                Tables = (tables[0], tables[1]),
                IsTemporary = output is null,
            };
            Report(new JobResult { Status = JobStatus.Running });
            (IJobRun run, JobResult result) = await JobPipeline.RunInProcessAsync(files, Report, cancellation);
            Report(run.Snapshot());
            return new TrainingResult(((JobRun)run).Trained.Model, result);
        }
        finally
        {
            temporary?.Delete(recursive: true);
        }

        void Report(JobResult snapshot) => progress?.Report(new TrainingProgress(snapshot));
    }
}
