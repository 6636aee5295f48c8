using System.CommandLine;
using System.Net;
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
            "Join a cluster and serve its jobs. Each flag is also a variable: DISTOPT_SILO_PORT for --silo-port.",
            "distopt silo --redis 127.0.0.1:6379 --store ./store --http http://127.0.0.1:8080");
        Dictionary<string, Option> flags = [];
        foreach (SiloKey key in SiloKeys.All.Where(key => !key.IsSecret))
        {
            Option flag = key.Value is null
                ? new Option<bool>($"--{key.Name}")
                : new Option<string>($"--{key.Name}") { HelpName = key.Value };
            flag.Description = key.Help;
            command.Options.Add(flags[key.Name] = flag);
        }

        Option<string> file = new("--config")
        {
            HelpName = "FILE",
            Description = "A YAML or JSON file with these flags' names as keys.",
        };
        command.Options.Add(file);
        return command.Runs((parsed, output, cancellation) =>
        {
            Dictionary<string, string> given = flags
                .Where(flag => parsed.GetResult(flag.Value) is { Implicit: false })
                .ToDictionary(flag => flag.Key, flag => parsed.GetResult(flag.Value)!.Tokens is [var token] ? token.Value : "true");
            string? path = parsed.GetValue(file) ?? Environment.GetEnvironmentVariable("DISTOPT_CONFIG");
            return ServeAsync(given, path is "" ? null : path, output, cancellation);
        });
    }

    private static async Task<ExitCode> ServeAsync(
        Dictionary<string, string> flags, string? file, Output output, CancellationToken stop)
    {
        var settings = new SiloSettings(SettingSources.Gather(flags, file));

        // These hold for the whole process, so that no route to a model or an image can miss them.
        ModuleRuntime.RefusesScripts = !settings.AllowsTorchScript;
        ImageLocator.IsConfined = true;
        await SiloHost.RunAsync(settings, () => Announce(settings, output), stop);
        return ExitCode.Done;
    }

    private static void Announce(SiloSettings silo, Output output)
    {
        string address = new IPEndPoint(silo.Address, silo.SiloPort).ToString();
        string http = silo.Http is null ? "" : $" HTTP: {silo.Http}";
        output.Line($"Silo {silo.Name} is ready at {address}, in the cluster at {silo.Redis}.{http}");
        output.Document(json =>
        {
            json.WriteStartObject();
            json.WriteString("status", "ready");
            json.WriteString("name", silo.Name);
            json.WriteString("address", address);
            json.WriteString("cluster", silo.Redis.ToString());
            json.WriteString("http", silo.Http?.ToString());
            json.WriteEndObject();
        });
    }
}
