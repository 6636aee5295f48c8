using System.CommandLine;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;

namespace DistOpt.Coordinator.Worker;

/// <summary>
/// Serves one client, one request at a time, in a process that stays warm. A request is a line of JSON: <c>{"command": [arguments]}</c>
/// runs any <c>distopt</c> command, and <c>{"call": name, …}</c> is one of <see cref="ModelCalls"/>. Tables and models travel as files
/// in the scratch folder. The end of the input cancels the request in hand, so the worker never outlives its client.
/// </summary>
internal sealed class WorkerSession(RootCommand commands, ReplyWriter replies, string scratch)
{
    private readonly ModelCalls _models = new();

    public async Task RunAsync(TextReader requests, CancellationToken cancellation)
    {
        Output.Listener = replies;
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Task serving = Task.CompletedTask;
        try
        {
            // Reading goes on during a request, in order to see the input close.
            while (await Task.Run(requests.ReadLine, CancellationToken.None).WaitAsync(stop.Token) is { } line)
            {
                await serving;
                serving = Task.Run(async () => replies.Finish(await ServeAsync(line, stop.Token)), CancellationToken.None);
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // A signal ends the session as the end of the input does.
        }
        finally
        {
            await stop.CancelAsync();
            await serving;
            if (Directory.Exists(scratch))
            {
                Directory.Delete(scratch, recursive: true);
            }
        }
    }

    private Task<ExitCode> ServeAsync(string line, CancellationToken cancellation) =>
        CommandRunner.GuardAsync(
            new Output(json: true),
            async output =>
            {
                using var request = JsonDocument.Parse(line);
                if (!request.RootElement.TryGetProperty("command", out JsonElement command))
                {
                    _models.Serve(request.RootElement, output, cancellation);
                    return ExitCode.Done;
                }

                string[] arguments = [.. command.EnumerateArray().Select(argument => argument.GetString()!)];
                return (ExitCode)await CommandRunner.InvokeAsync(commands, [.. arguments, "--json"], cancellation);
            },
            cancellation);
}
