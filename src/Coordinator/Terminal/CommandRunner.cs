using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using DistOpt.Contracts.Jobs;

namespace DistOpt.Coordinator.Terminal;

/// <summary>What all commands share: <c>--json</c>, help, and errors as messages and exit codes.</summary>
internal static class CommandRunner
{
    public static readonly Option<bool> Json = new("--json") { Description = "Print the result as one JSON document.", Recursive = true };

    /// <summary>A command whose help ends with an example.</summary>
    public static Command Describe(string name, string summary, string example) =>
        new(name, summary) { new HelpOption { Action = new HelpWithExample(example) } };

    /// <summary>Sets what the command does. The token is cancelled by Ctrl-C or SIGTERM.</summary>
    public static Command Runs(this Command command, Func<ParseResult, Output, CancellationToken, Task<ExitCode>> run)
    {
        command.SetAction(async (parsed, cancellation) =>
            (int)await GuardAsync(new Output(parsed.GetValue(Json)), output => run(parsed, output, cancellation), cancellation));
        return command;
    }

    public static Command Runs(this Command command, Func<ParseResult, Output, CancellationToken, ExitCode> run) =>
        command.Runs((parsed, output, cancellation) => Task.FromResult(run(parsed, output, cancellation)));

    /// <summary>Parses the arguments and runs their command.</summary>
    public static async Task<int> InvokeAsync(RootCommand root, string[] arguments, CancellationToken cancellation)
    {
        // Response files are off so that a column or label may start with '@'.
        ParseResult parsed =
            root.Parse(arguments is [] ? ["--help"] : arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Errors.Count > 0)
        {
            Command command = parsed.CommandResult.Command;
            string path = string.Concat(command.Parents.Where(parent => parent != root).Select(parent => parent.Name + " "));
            string help = command == root ? "distopt --help" : $"distopt {path}{command.Name} --help";
            new Output(arguments.Contains("--json")).Error(
                $"{string.Join(' ', parsed.Errors.Select(error => error.Message))} See '{help}'.");
            return (int)ExitCode.BadInput;
        }

        return await parsed.InvokeAsync(
            new InvocationConfiguration { ProcessTerminationTimeout = null, Output = StandardStreams.Current.Text }, cancellation);
    }

    /// <summary>Turns a failure into a message and an exit code.</summary>
    public static async Task<ExitCode> GuardAsync(Output output, Func<Output, Task<ExitCode>> run, CancellationToken cancellation)
    {
        try
        {
            return await run(output);
        }
        catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
        {
            output.Error("Interrupted.");
            return ExitCode.Interrupted;
        }
        catch (Exception failure)
        {
            output.Error(Environment.GetEnvironmentVariable("DISTOPT_DEBUG") is "1" ? failure.ToString() : failure.Message);
            bool usersFault = failure
                is InputException or RefusedException { IsCallersFault: true } or DirectoryNotFoundException or UnauthorizedAccessException;
            return usersFault ? ExitCode.BadInput : ExitCode.Failed;
        }
    }

    private sealed class HelpWithExample(string example) : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            int code = new HelpAction().Invoke(parseResult);
            parseResult.InvocationConfiguration.Output.WriteLine($"Example:\n  {example.ReplaceLineEndings("\n  ")}");
            return code;
        }
    }
}
