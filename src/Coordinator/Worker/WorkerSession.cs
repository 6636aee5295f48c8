using System.CommandLine;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;

namespace DistOpt.Coordinator.Worker;

/// <summary>
/// Serves one client, one request at a time, in a process that stays warm. A request is a line of JSON: <c>{"command": [arguments]}</c>
/// runs any <c>distopt</c> command, and <c>{"call": name, …}</c> is one of <see cref="ModelCalls"/>. Models and all but small tables
/// travel as files in the scratch folder. The end of the input cancels the request in hand, so the worker never outlives its client.
/// </summary>
internal sealed class WorkerSession(RootCommand commands, ReplyWriter replies, string scratch)
{
    private readonly ModelCalls _models = new();

    public async Task RunAsync(TextReader requests, CancellationToken cancellation)
    {
        Output.Listener = replies;
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        try
        {
            // Reading goes on during a request, in order to see the input close. The thread that read a request serves it.
            for (Task<string?> next = ReadAsync(); await next.WaitAsync(stop.Token) is { } line;)
            {
                next = ReadAsync();
                replies.Finish(await ServeAsync(line, stop.Token));
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested)
        {
            // A signal ends the session as the end of the input does.
        }
        finally
        {
            if (Directory.Exists(scratch))
            {
                Directory.Delete(scratch, recursive: true);
            }
        }

        Task<string?> ReadAsync() => Task.Run(
            () =>
            {
                string? line = requests.ReadLine();
                if (line is null)
                {
                    stop.Cancel();
                }

                return line;
            },
            CancellationToken.None);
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
