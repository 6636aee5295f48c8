using System.CommandLine;
using DistOpt.Client;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Coordinator.Commands;

internal static class JobsCommand
{
    public static Command Create()
    {
        Command jobs = CommandRunner.Describe(
            "jobs", "Follow and manage a cluster's jobs.", "distopt jobs list --cluster redis://127.0.0.1:6379");
        var cluster = jobs.Option<string>("--cluster", "ADDRESS", "redis://host:port or http(s)://host:port. Default: DISTOPT_CLUSTER.");
        cluster.Recursive = true;
        Add("list", "List the jobs, oldest first.", ListAsync, namesJob: false);
        Add("status", "Show where a job stands.", StatusAsync);
        Add("watch", "Show a job's progress until it ends, and exit as 'train' would.", WatchAsync);
        Add("logs", "Show what has happened to a job, and why it failed if it did.", LogsAsync);
        Add("cancel", "Stop a job, keeping its checkpoint.", CancelAsync);
        Add("resume", "Go on with a cancelled or failed job from its checkpoint.", ResumeAsync);
        Add("fetch", "Copy a finished job's outputs into a folder.", FetchAsync).Option("--out", "DIR", "The output folder.", "out");
        Add("delete", "Delete a job, its outputs and the data that only it uses.", DeleteAsync);
        Add("silos", "List the silos and the shards that they hold.", SilosAsync, namesJob: false);
        return jobs;

        // Asking succeeds whatever the answer. Only watch and fetch have an exit code that tells how the job ended.
        Command Add(string name, string summary, Func<Call, Task> run, bool namesJob = true)
        {
            string example = $"distopt jobs {name}{(namesJob ? " 3f2a9c0b17de" : "")} --cluster redis://127.0.0.1:6379";
            Command command = CommandRunner.Describe(name, summary, example);
            Argument<string>? id = namesJob ? command.Argument<string>("ID", "The job's id.") : null;
            jobs.Subcommands.Add(command);
            return command.Runs(async (parsed, output, cancellation) =>
            {
                string address = parsed.GetValue(cluster) ?? Environment.GetEnvironmentVariable(ClusterOptions.Variable)
                    ?? throw new InputException("Name the cluster with --cluster redis://host:port, or in DISTOPT_CLUSTER.");
                await using IJobClient client = await JobClients.ConnectAsync(address, cancellation);
                var call = new Call(client, id is null ? "" : parsed.GetRequiredValue(id), parsed, output, cancellation);
                await run(call);
                return call.ExitCode;
            });
        }
    }

    private static async Task ListAsync(Call call) => JobView.ShowJobs(await call.Client.ListAsync(call.Stop), call.Output);

    private static async Task SilosAsync(Call call) => JobView.ShowSilos(await call.Client.SilosAsync(call.Stop), call.Output);

    private static async Task StatusAsync(Call call) => JobView.ShowStatus(await call.Client.StatusAsync(call.Id, call.Stop), call.Output);

    private static async Task WatchAsync(Call call) =>
        call.ExitCode = JobView.ShowEnd(await JobView.WatchAsync(call.Client, call.Id, call.Stop), call.Output, folder: null);

    private static async Task LogsAsync(Call call)
    {
        string[] lines = (await call.Client.LogsAsync(call.Id, call.Stop)).Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Array.ForEach(lines, call.Output.Line);
        call.Output.Fields(new { call.Id, lines });
    }

    private static async Task CancelAsync(Call call)
    {
        await call.Client.CancelAsync(call.Id, call.Stop);
        JobView.ShowStatus(await call.Client.WaitAsync(call.Id, _ => { }, call.Stop), call.Output);
    }

    private static async Task ResumeAsync(Call call)
    {
        await call.Client.ResumeAsync(call.Id, call.Stop);
        await StatusAsync(call);
    }

    private static async Task FetchAsync(Call call)
    {
        JobResult job = await call.Client.StatusAsync(call.Id, call.Stop);
        string folder = call.Parsed.GetRequiredValue<string>("--out");
        using var workspace = new Workspace(folder, job.Kind, inputs: []);
        await call.Client.FetchAllAsync(job, workspace, call.Stop);
        JobView.NoteLastMet(workspace);
        call.ExitCode = JobView.ShowEnd(job, call.Output, folder);
    }

    private static async Task DeleteAsync(Call call)
    {
        await call.Client.DeleteAsync(call.Id, call.Stop);
        call.Output.Line($"Deleted job {call.Id}.");
        call.Output.Fields(new { deleted = call.Id });
    }

    private sealed record Call(IJobClient Client, string Id, ParseResult Parsed, Output Output, CancellationToken Stop)
    {
        public ExitCode ExitCode { get; set; }
    }
}
