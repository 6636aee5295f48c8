using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Silo.Hosting;
using DistOpt.Silo.Serving;

namespace DistOpt.Coordinator.Commands;

internal static class ServeCommand
{
    public static Command Create()
    {
        Command command = CommandRunner.Describe(
            "serve",
            "Serve models over HTTP, by the Open Inference Protocol. Each flag is also a variable: DISTOPT_HTTP for --http.",
            "distopt serve loans --http http://127.0.0.1:8080");
        var paths = command.Argument<string[]>(
            "MODEL", "Folders that train wrote, or model files. Each is served under its folder's name.", ArgumentArity.OneOrMore);
        var options = new ServerOptions(command, SiloKeys.All.Where(key => ModelServer.Keys.Contains(key.Name)));
        return command.Runs(async (parsed, output, cancellation) =>
        {
            ServerSettings settings = ModelServer.SettingsFrom(options.Read(parsed));
            ServedModel[] models = Array.ConvertAll(parsed.GetRequiredValue(paths), ServedModel.Load);
            foreach (ServedModel model in models.Where(model => model.StatusWarning is not null))
            {
                Output.Warning($"{model.Name}: {model.StatusWarning!.Text}");
            }

            await ModelServer.RunAsync(settings, models, url => Announce(url, models, output), cancellation);
            return ExitCode.Done;
        });
    }

    private static void Announce(string url, ServedModel[] models, Output output)
    {
        string[] names = Array.ConvertAll(models, model => model.Name);
        output.Line($"Serving {string.Join(", ", names)} at {url}/v2/models/NAME/infer");
        output.Fields(new { status = "ready", http = url, models = names });
    }
}
