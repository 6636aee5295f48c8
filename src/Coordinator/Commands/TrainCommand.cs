using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Silo.Embedded;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class TrainCommand
{
    private static EmbeddedSilo? _startedEarly;

    /// <summary>A silo takes longest of all to start, so it is started on a glance at the arguments, before they are parsed.</summary>
    public static void StartSiloIfLikely(string[] arguments) => _startedEarly =
        arguments is ["train", _, ..] && !Array.Exists(arguments, word => word is "--in-process" or "--cluster" or "--help" or "-h")
            ? EmbeddedSilo.Start()
            : null;

    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "train",
            "Train one deterministic model for which the requirements hold.",
            "distopt train loans.yaml --out loans\n"
            + "distopt train loans.csv --label repaid --require \"gap(positive_rate by sex) <= 0.02\"");
        var job = new JobArguments(command);
        var folder = command.Option("--out", "DIR", "The output folder.", "out");
        var resume = command.Switch("--resume", "Go on from the checkpoint in the output folder.");
        var inProcess = command.Switch("--in-process", "Leave Orleans out. The model is the same.");
        var cluster = new ClusterOptions(command);

        return command.Runs(async (parsed, output, cancellation) =>
        {
            string outputFolder = parsed.GetRequiredValue(folder);
            if (cluster.Read(parsed, parsed.GetValue(resume)) is { } target)
            {
                return parsed.GetValue(inProcess)
                    ? throw new InputException("--in-process and --cluster name two places to train. Choose one.")
                    : await target.RunIntoFolderAsync(new TrainRequest(job.Read(parsed)), outputFolder, output, cancellation);
            }

            // The silo starts while the job and its data are read.
            await using EmbeddedSilo? silo = parsed.GetValue(inProcess) ? null : _startedEarly ?? EmbeddedSilo.Start();
            JobResult result = await TrainHereAsync(new(job.Read(parsed)), silo, outputFolder, parsed.GetValue(resume), cancellation);
            return ResultView.Show(result, output, outputFolder);
        });
    }

    private static async Task<JobResult> TrainHereAsync(
        TrainRequest request, EmbeddedSilo? silo, string outputFolder, bool resume, CancellationToken cancellation)
    {
        using var workspace = new Workspace(outputFolder, request);
        var files = new LocalJobFiles(request, request.Job, workspace, resume);
        JobResult result;
        using (var progress = new ProgressView())
        {
            PreparedJob job = JobView.Prepare(files, resume, progress, cancellation);
            try
            {
                result = silo is null
                    ? (await JobPipeline.RunInProcessAsync(files, progress.Show, cancellation)).Result
                    : await silo.TrainAsync(files, progress.Show, cancellation);
            }
            catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
            {
                result = workspace.RecordCancellation(progress.Latest, job);
            }
        }

        JobView.NoteLastMet(workspace);
        return result;
    }
}
