using System.CommandLine;
using DistOpt.Silo.Hosting;
using Microsoft.Extensions.Configuration;

namespace DistOpt.Coordinator.Commands;

/// <summary>The flags of a command that runs a server: one for each of its settings that is no secret, and a file of them.</summary>
internal sealed class ServerOptions
{
    private readonly Dictionary<string, Option> _flags = [];
    private readonly Option<string> _file = new("--config")
    {
        HelpName = "FILE",
        Description = "A YAML or JSON file with these flags' names as keys.",
    };

    public ServerOptions(Command command, IEnumerable<SiloKey> keys)
    {
        foreach (SiloKey key in keys.Where(key => !key.IsSecret))
        {
            Option flag = key.Value is null
                ? new Option<bool>($"--{key.Name}")
                : new Option<string>($"--{key.Name}") { HelpName = key.Value };
            flag.Description = key.Help;
            command.Options.Add(_flags[key.Name] = flag);
        }

        command.Options.Add(_file);
    }

    public IConfigurationRoot Read(ParseResult parsed)
    {
        Dictionary<string, string> given = _flags
            .Where(flag => parsed.GetResult(flag.Value) is { Implicit: false })
            .ToDictionary(flag => flag.Key, flag => parsed.GetResult(flag.Value)!.Tokens is [var token] ? token.Value : "true");
        string? path = parsed.GetValue(_file) ?? Environment.GetEnvironmentVariable("DISTOPT_CONFIG");
        return SettingSources.Gather(given, path is "" ? null : path);
    }
}
