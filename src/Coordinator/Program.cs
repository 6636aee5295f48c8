using System.Runtime.InteropServices;
using DistOpt.Coordinator;
using DistOpt.Coordinator.Commands;

using var profile = StartupProfile.For(args);
TrainCommand.StartSiloIfLikely(args);
using var stop = new CancellationTokenSource();
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
return await CommandLine.RunAsync(args, Console.OpenStandardOutput(), Console.Error, stop.Token);

// The first signal asks for a clean stop; a second one ends the process.
void Stop(PosixSignalContext signal)
{
    signal.Cancel = !stop.IsCancellationRequested;
    _ = stop.CancelAsync();
}
