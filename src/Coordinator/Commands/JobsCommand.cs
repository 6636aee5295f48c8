using System.CommandLine;
using DistOpt.Client;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class JobsCommand
{
    private static readonly Option<string> Cluster = new("--cluster")
    {
        HelpName = "ADDRESS",
        Description = "redis://host:port or http(s)://host:port. Default: DISTOPT_CLUSTER.",
        Recursive = true,
    };

    private static readonly Argument<string> Id = new("ID") { Description = "The job's id." };

    private static readonly Option<string> Folder = new("--out")
    {
        HelpName = "DIR",
        Description = "The output folder.",
        DefaultValueFactory = _ => "out",
    };

    public static Command Create()
    {
        Command jobs = CommandRunner.Describe(
            "jobs", "Follow and manage a cluster's jobs.", "distopt jobs list --cluster redis://127.0.0.1:6379");
        jobs.Options.Add(Cluster);
        Add("list", "List the jobs, oldest first.", ListAsync);
        Add("status", "Show where a job stands.", StatusAsync, Id);
        Add("watch", "Show a job's progress until it ends, and exit as 'train' would.", WatchAsync, Id);
        Add("logs", "Show what has happened to a job, and why it failed if it did.", LogsAsync, Id);
        Add("cancel", "Stop a job, keeping its checkpoint.", CancelAsync, Id);
        Add("resume", "Go on with a cancelled or failed job from its checkpoint.", ResumeAsync, Id);
        Add("fetch", "Copy a finished job's outputs into a folder.", FetchAsync, Id).Options.Add(Folder);
        Add("delete", "Delete a job, its outputs and the data that only it uses.", DeleteAsync, Id);
        Add("silos", "List the silos and the shards that they hold.", SilosAsync);
        return jobs;

        Command Add(string name, string summary, Func<Request, Task<ExitCode>> run, Argument? id = null)
        {
            string example = $"distopt jobs {name}{(id is null ? "" : " 3f2a9c0b17de")} --cluster redis://127.0.0.1:6379";
            Command command = CommandRunner.Describe(name, summary, example);
            if (id is not null)
            {
                command.Arguments.Add(id);
            }

            jobs.Subcommands.Add(command.Runs((parsed, output, cancellation) => ConnectAsync(run, parsed, output, cancellation)));
            return command;
        }
    }

    private static Task<ExitCode> ConnectAsync(
        Func<Request, Task<ExitCode>> run, ParseResult parsed, Output output, CancellationToken cancellation)
    {
        string address = parsed.GetValue(Cluster) ?? Environment.GetEnvironmentVariable(ClusterOptions.Variable)
            ?? throw new InputException("Name the cluster with --cluster redis://host:port, or in DISTOPT_CLUSTER.");
        return ClusterJobs.WithClientAsync(address, client => run(new Request(client, parsed, output, cancellation)), cancellation);
    }

    private static async Task<ExitCode> ListAsync(Request request) =>
        ClusterView.ShowJobs(await request.Client.ListAsync(request.Cancellation), request.Output);

    private static async Task<ExitCode> SilosAsync(Request request) =>
        ClusterView.ShowSilos(await request.Client.SilosAsync(request.Cancellation), request.Output);

    private static async Task<ExitCode> StatusAsync(Request request) =>
        ClusterView.ShowStatus(await request.Client.StatusAsync(request.JobId, request.Cancellation), request.Output);

    private static async Task<ExitCode> WatchAsync(Request request) =>
        ClusterJobs.Show(
            await ClusterJobs.WatchAsync(request.Client, request.JobId, request.Cancellation), request.Output, folder: null);

    private static async Task<ExitCode> LogsAsync(Request request) =>
        ClusterView.ShowLogs(request.JobId, await request.Client.LogsAsync(request.JobId, request.Cancellation), request.Output);

    private static async Task<ExitCode> CancelAsync(Request request)
    {
        await request.Client.CancelAsync(request.JobId, request.Cancellation);
        JobResult job = await request.Client.WatchAsync(request.JobId, request.Cancellation).LastAsync(request.Cancellation);
        return ClusterView.ShowStatus(job, request.Output);
    }

    private static async Task<ExitCode> ResumeAsync(Request request)
    {
        await request.Client.ResumeAsync(request.JobId, request.Cancellation);
        return await StatusAsync(request);
    }

    private static async Task<ExitCode> FetchAsync(Request request)
    {
        string folder = request.Parsed.GetRequiredValue(Folder);
        JobResult job = await request.Client.StatusAsync(request.JobId, request.Cancellation);
        using var workspace = new Workspace(folder, job.Kind, inputs: []);
        await request.Client.FetchAllAsync(job, workspace, request.Cancellation);
        LocalJobs.NoteLastMet(workspace);
        return ClusterJobs.Show(job, request.Output, folder);
    }

    private static async Task<ExitCode> DeleteAsync(Request request)
    {
        await request.Client.DeleteAsync(request.JobId, request.Cancellation);
        return ClusterView.ShowDeleted(request.JobId, request.Output);
    }

    private sealed record Request(IJobClient Client, ParseResult Parsed, Output Output, CancellationToken Cancellation)
    {
        public string JobId => Parsed.GetRequiredValue(Id);
    }
}
