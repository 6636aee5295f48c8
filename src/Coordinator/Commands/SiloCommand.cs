using System.CommandLine;
using System.Net;
using System.Text.Json.Nodes;
using DistOpt.Coordinator.Terminal;
using DistOpt.Core.Modules;
using DistOpt.Data.Images;
using DistOpt.Silo.Hosting;

namespace DistOpt.Coordinator.Commands;

internal static class SiloCommand
{
    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "silo",
            "Run jobs, alone or in a cluster. Each flag is also a variable: DISTOPT_SILO_PORT for --silo-port.",
            "distopt silo --http http://127.0.0.1:8080\n"
            + "distopt silo --redis 127.0.0.1:6379 --store ./store --http http://127.0.0.1:8080");
        var options = new ServerOptions(command, SiloKeys.All);
        return command.Runs((parsed, output, cancellation) => ServeAsync(SiloSettings.Read(options.Read(parsed)), output, cancellation));
    }

    private static async Task<ExitCode> ServeAsync(SiloSettings settings, Output output, CancellationToken stop)
    {
        // These hold for the whole process, so that no route to a model or an image can miss them.
        ModuleRuntime.RefusesScripts = !settings.AllowsTorchScript;
        ImageLocator.IsConfined = true;
        await SiloHost.RunAsync(settings, () => Announce(settings, output), stop);
        return ExitCode.Done;
    }

    private static void Announce(SiloSettings silo, Output output)
    {
        string? address = silo.Redis is null ? null : new IPEndPoint(silo.Address, silo.SiloPort).ToString();
        string place = address is null ? $"by itself, with its jobs in {silo.Store}" : $"at {address}, in the cluster at {silo.Redis}";
        output.Line($"Silo {silo.Name} is ready {place}.{(silo.Http is null ? "" : $" HTTP: {silo.Http}")}");
        output.Fields(new JsonObject
        {
            ["status"] = "ready",
            ["name"] = silo.Name,
            ["address"] = address,
            ["cluster"] = silo.Redis?.ToString(),
            ["http"] = silo.Http?.ToString(),
        });
    }
}
