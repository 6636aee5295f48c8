using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Silo.Embedded;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class TrainCommand
{
    /// <summary>A silo takes longest of all to start, so it is started on a glance at the arguments, before they are parsed.</summary>
    public static EmbeddedSilo? StartSiloIfLikely(string[] arguments) =>
        arguments is ["train", _, ..] && !Array.Exists(arguments, word => word is "--in-process" or "--cluster" or "--help" or "-h")
            ? EmbeddedSilo.Start()
            : null;

    public static Command Create(EmbeddedSilo? started)
    {
        Command command = CommandRunner.Describe(
            "train",
            "Train one deterministic model for which the requirements hold.",
            "distopt train loans.yaml --out loans\n"
            + "distopt train loans.csv --label repaid --require \"gap(positive_rate by sex) <= 0.02\"");
        var job = new JobArguments(command);
        Option<string> folder = new("--out")
        {
            HelpName = "DIR",
            Description = "The output folder.",
            DefaultValueFactory = _ => "out",
        };
        Option<bool> resume = new("--resume") { Description = "Go on from the checkpoint in the output folder." };
        Option<bool> inProcess = new("--in-process") { Description = "Leave Orleans out. The model is the same." };
        foreach (Option option in (Option[])[folder, resume, inProcess])
        {
            command.Options.Add(option);
        }

        var cluster = new ClusterOptions(command);
        return command.Runs(async (parsed, output, cancellation) =>
        {
            (string outputFolder, ClusterTarget? target) = (parsed.GetRequiredValue(folder), cluster.Read(parsed));
            string? clash = target switch
            {
                not null when parsed.GetValue(inProcess) => "--in-process and --cluster name two places to train. Choose one.",
                not null when parsed.GetValue(resume) => "--resume is for local runs. On a cluster, use 'distopt jobs resume ID'.",
                _ => null,
            };
            if (clash is not null)
            {
                throw new InputException(clash);
            }

            if (target is not null)
            {
                return await ClusterJobs.RunIntoFolderAsync(new TrainRequest(ReadJob()), target, outputFolder, output, cancellation);
            }

            // The silo starts while the job and its data are read.
            await using EmbeddedSilo? silo = parsed.GetValue(inProcess) ? null : started ?? EmbeddedSilo.Start();
            JobResult result = await TrainHereAsync(ReadJob(), silo, outputFolder, parsed.GetValue(resume), cancellation);
            return ResultView.Show(result, output, outputFolder);

            JobSpec ReadJob()
            {
                JobSpec spec = job.Read(parsed);
                if (!spec.NamesModel)
                {
                    Output.Note("Training a linear model. --model auto also tries boosted trees, which are often more accurate.");
                }

                return spec;
            }
        });
    }

    /// <summary>Readies the output folder's checkpoints, and says what <c>--resume</c> found there.</summary>
    public static void Begin(Workspace workspace, string fingerprint, bool resume)
    {
        bool hasCheckpoint = workspace.Begin(fingerprint, resume);
        if (resume)
        {
            Output.Note(hasCheckpoint
                ? "Resuming from the latest checkpoint."
                : "There is no checkpoint to resume from; starting from the first step.");
        }
    }

    private static async Task<JobResult> TrainHereAsync(
        JobSpec spec, EmbeddedSilo? silo, string outputFolder, bool resume, CancellationToken cancellation)
    {
        using var workspace = new Workspace(outputFolder);
        using var progress = new ProgressView();
        PreparedJob job = PreparedJob.Read(spec, workspace.DataFolder, plan => plan with { Progress = progress.Show }, cancellation);
        ResultView.Introduce(ResultBuilder.Summarize(job.Data));
        Begin(workspace, job.Fingerprint, resume);
        try
        {
            JobResult result = silo is null
                ? await TrainInProcessAsync(job, workspace, progress, cancellation)
                : await silo.TrainAsync(job, workspace.CheckpointFolder, workspace.OutputFolder, progress.Show, cancellation);
            workspace.Complete();
            return result;
        }
        catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
        {
            return workspace.RecordCancellation(progress.Latest, job);
        }
    }

    private static async Task<JobResult> TrainInProcessAsync(
        PreparedJob job, Workspace workspace, ProgressView progress, CancellationToken cancellation)
    {
        var run = new JobRun(job, TimeProvider.System) { OutputFolder = workspace.OutputFolder };
        await new JobRunner(workspace.Checkpoints(job.Fingerprint)) { Progress = progress.Show }.RunInProcessAsync(run, cancellation);
        return run.Trained.Result;
    }
}
