using System.Globalization;
using DistOpt.Client.Connections;
using DistOpt.Core;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Configuration.EnvironmentVariables;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace DistOpt.Silo.Hosting;

/// <summary>A setting's text, and where it came from, for messages.</summary>
internal sealed record Setting(string Text, string Source);

/// <summary>A server's settings, each checked as it is read. A flag beats the environment, which beats the file.</summary>
internal sealed class SettingSources(IReadOnlyDictionary<string, string> flags, string? file, IConfigurationSource? environment = null)
{
    private readonly IConfigurationRoot _sources = new ConfigurationBuilder()
        .Add(new SettingsFile(file))
        .Add(environment ?? new EnvironmentVariablesConfigurationSource())
        .AddInMemoryCollection(flags.ToDictionary(flag => Credentials.VariableOf(flag.Key), string? (flag) => flag.Value))
        .Build();

    /// <summary>Null if the setting is not given. An empty value counts as none.</summary>
    public Setting? Find(string key)
    {
        string variable = Credentials.VariableOf(key);
        string[] places = [((SettingsFile)_sources.Providers.First()).Places.GetValueOrDefault(key, ""), variable, $"--{key}"];
        return _sources.Providers
            .Zip(places, (source, place) => source.TryGet(variable, out string? text) && text is [_, ..] ? new Setting(text, place) : null)
            .LastOrDefault(setting => setting is not null);
    }

    public string? Text(string key) => Find(key)?.Text;

    public int Number(string key, int standard, int least, int most) => Read<int?>(
        key,
        $"a whole number from {least} to {most}",
        text => int.TryParse(text, CultureInfo.InvariantCulture, out int n) && n >= least && n <= most ? n : null) ?? standard;

    public double? Amount(string key) => Read<double?>(
        key,
        "a number above 0 and at most 1000000",
        text => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double n) && n is > 0 and <= 1e6 ? n : null);

    /// <summary>The first choice is the default.</summary>
    public string Choice(string key, params string[] choices) => Read(
        key,
        $"one of {MessageText.List(choices)}",
        text => Array.Find(choices, choice => choice.Equals(text, StringComparison.OrdinalIgnoreCase))) ?? choices[0];

    public bool IsOn(string key) => Choice(key, "false", "true", "0", "1") is "true" or "1";

    /// <summary>Null if the setting is not given. Throws <see cref="InputException"/> if <paramref name="parse"/> gives null.</summary>
    public T? Read<T>(string key, string expected, Func<string, T?> parse) => Find(key) is (string text, string source)
        ? parse(text) ?? throw new InputException($"{source} must be {expected}, not {MessageText.Quote(text)}.")
        : default;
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
