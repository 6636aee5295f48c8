using DistOpt.Client.Connections;
using DistOpt.Core;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Configuration.EnvironmentVariables;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace DistOpt.Silo.Hosting;

/// <summary>A setting's text, and where it came from, for messages.</summary>
internal sealed record Setting(string Text, string Source);

/// <summary>A server's settings, by the names of their variables. A flag beats the environment, which beats the file.</summary>
internal static class SettingSources
{
    public static IConfigurationRoot Gather(
        IReadOnlyDictionary<string, string> flags, string? file, IConfigurationSource? environment = null) =>
        new ConfigurationBuilder()
            .Add(new SettingsFile(file))
            .Add(environment ?? new EnvironmentVariablesConfigurationSource())
            .AddInMemoryCollection(flags.ToDictionary(flag => Credentials.VariableOf(flag.Key), string? (flag) => flag.Value))
            .Build();

    /// <summary>Null if the setting is not given. An empty value counts as none.</summary>
    public static Setting? Find(this IConfigurationRoot sources, string key)
    {
        string variable = Credentials.VariableOf(key);
        string[] places = [((SettingsFile)sources.Providers.First()).Places.GetValueOrDefault(key, ""), variable, $"--{key}"];
        return sources.Providers
            .Zip(places, (source, place) => source.TryGet(variable, out string? text) && text is [_, ..] ? new Setting(text, place) : null)
            .LastOrDefault(setting => setting is not null);
    }
}

/// <summary>A YAML or JSON file whose keys are the names of flags. Its paths are relative to itself.</summary>
internal sealed class SettingsFile(string? path) : ConfigurationProvider, IConfigurationSource
{
    /// <summary>Where each key stands, for messages.</summary>
    public Dictionary<string, string> Places { get; } = [];

    public IConfigurationProvider Build(IConfigurationBuilder builder) => this;

    public override void Load()
    {
        foreach ((YamlNode name, YamlNode value) in path is null ? [] : ReadMapping(path))
        {
            string place = $"{path}, line {name.Start.Line}", word = name.ToString();
            SiloKey key = SiloKeys.All.FirstOrDefault(key => key.Name == word.Replace('_', '-'))
                ?? throw new InputException(
                    $"{place}: there is no setting {MessageText.Quote(word)}. "
                    + MessageText.Suggest(word, SiloKeys.All.Select(key => key.Name)));
            string text = value is YamlScalarNode { Value: { Length: > 0 } scalar }
                ? scalar
                : throw new InputException($"{place}: {key.Name} needs one value.");
            bool isLocalPath = key.IsPath && !text.Contains("://", StringComparison.Ordinal);
            Data[Credentials.VariableOf(key.Name)] =
                isLocalPath ? Path.GetFullPath(text, Path.GetDirectoryName(Path.GetFullPath(path!))!) : text;
            Places[key.Name] = $"{place}: {key.Name}";
        }
    }

    private static YamlMappingNode ReadMapping(string path)
    {
        try
        {
            using StreamReader reader = File.OpenText(path);
            var yaml = new YamlStream();
            yaml.Load(reader);
            return yaml.Documents switch
            {
                [] => [],
                [{ RootNode: YamlMappingNode mapping }] => mapping,
                _ => throw new InputException($"{path} must hold lines such as 'redis: 127.0.0.1:6379'."),
            };
        }
        catch (YamlException failure)
        {
            // The parser's message may quote a password.
            throw new InputException($"{path}, line {failure.Start.Line}: this is not YAML or JSON, or a key is repeated.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read the settings file: {failure.Message}", failure);
        }
    }
}
