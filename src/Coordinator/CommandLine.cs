using System.CommandLine;
using DistOpt.Coordinator.Commands;
using DistOpt.Coordinator.Terminal;
using DistOpt.Coordinator.Worker;

namespace DistOpt.Coordinator;

/// <summary>The <c>distopt</c> command, apart from its process.</summary>
internal static class CommandLine
{
    private static readonly RootCommand Root = CreateRoot();

    /// <summary>Runs one command, and gives its exit code. Several may run at once, each with streams of its own.</summary>
    public static async Task<int> RunAsync(string[] arguments, Stream output, TextWriter error, CancellationToken cancellation)
    {
        StandardStreams.Current = new StandardStreams(output, error);
        return await CommandRunner.InvokeAsync(Root, arguments, cancellation);
    }

    private static RootCommand CreateRoot()
    {
        RootCommand root = new("Trains models under hard, data-defined constraints.")
        {
            TrainCommand.Create(),
            PredictCommand.Create(),
            AuditCommand.Create(),
            FrontierCommand.Create(),
            InspectCommand.Create(),
            InitCommand.Create(),
            ExportCommand.Create(),
            GenerateCommand.Create(),
            ReproduceCommand.Create(),
            ServeCommand.Create(),
            SiloCommand.Create(),
            JobsCommand.Create(),
            CommandRunner.Json,
        };
        root.Add(WorkerCommand.Create(root));
        return root;
    }
}
