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
                return await ClusterJobs.RunIntoFolderAsync(new TrainRequest(job.Read(parsed)), target, outputFolder, output, cancellation);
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
            PreparedJob job = LocalJobs.Prepare(files, resume, progress, cancellation);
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

        LocalJobs.NoteLastMet(workspace);
        return result;
    }
}
