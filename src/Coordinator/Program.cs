using System.CommandLine;
using DistOpt.Coordinator.Commands;
using DistOpt.Coordinator.Terminal;
using DistOpt.Coordinator.Worker;
using DistOpt.Silo.Embedded;

EmbeddedSilo? silo = TrainCommand.StartSiloIfLikely(args);
RootCommand root = new("Trains models under hard, data-defined constraints.")
{
    TrainCommand.Create(silo),
    PredictCommand.Create(),
    AuditCommand.Create(),
    FrontierCommand.Create(),
    InspectCommand.Create(),
    InitCommand.Create(),
    ExportCommand.Create(),
    GenerateCommand.Create(),
    ReproduceCommand.Create(),
    SiloCommand.Create(),
    JobsCommand.Create(),
};
root.Add(WorkerCommand.Create(root));
return await CommandRunner.RunAsync(root, args);
