using System.CommandLine;
using DistOpt.Coordinator.Terminal;
using DistOpt.Silo.Hosting;

namespace DistOpt.Coordinator.Commands;

/// <summary>The flags of a command that runs a server: one for each of its settings that is no secret, and a file of them.</summary>
internal sealed class ServerOptions(Command command, IEnumerable<SiloKey> keys)
{
    private readonly Dictionary<string, Option> _flags = keys.Where(key => !key.IsSecret).ToDictionary(
        key => key.Name,
        Option (key) => key.Value is null
            ? command.Switch($"--{key.Name}", key.Help)
            : command.Option<string>($"--{key.Name}", key.Value, key.Help));

    private readonly Option<string> _file =
        command.Option<string>("--config", "FILE", "A YAML or JSON file with these flags' names as keys.");

    public SettingSources Read(ParseResult parsed)
    {
        Dictionary<string, string> given = _flags
            .Where(flag => parsed.GetResult(flag.Value) is { Implicit: false })
            .ToDictionary(flag => flag.Key, flag => parsed.GetResult(flag.Value)!.Tokens is [var token] ? token.Value : "true");
        string? path = parsed.GetValue(_file) ?? Environment.GetEnvironmentVariable("DISTOPT_CONFIG");
        return new SettingSources(given, path is "" ? null : path);
    }
}
