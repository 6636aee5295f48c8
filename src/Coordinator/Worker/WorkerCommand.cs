using System.CommandLine;

namespace DistOpt.Coordinator.Worker;

/// <summary>The hidden command that the Python package starts. Both come in one wheel, so their protocol is no public contract.</summary>
internal static class WorkerCommand
{
    public static Command Create(RootCommand commands)
    {
        Argument<string> scratch = new("SCRATCH") { Description = "The folder of the client's files, to delete at the end." };
        var command = new Command("worker", "Serve requests from standard input until it closes.") { Hidden = true };
        command.Arguments.Add(scratch);
        command.SetAction(async (parsed, cancellation) =>
        {
            using var requests = new StreamReader(Console.OpenStandardInput(), bufferSize: 1 << 16);
            await using Stream replies = Console.OpenStandardOutput();
            Console.SetOut(TextWriter.Null);
            await new WorkerSession(commands, new ReplyWriter(replies), parsed.GetRequiredValue(scratch)).RunAsync(requests, cancellation);
        });
        return command;
    }
}
