using DistOpt.Client.Connections;
using DistOpt.Core;
using YamlDotNet.Core;
using YamlDotNet.RepresentationModel;

namespace DistOpt.Silo.Hosting;

/// <summary>A setting's text, and where it came from, for messages.</summary>
internal sealed record Setting(string Text, string Source);

/// <summary>Gathers a silo's settings. A flag beats the environment, which beats the file.</summary>
internal static class SettingSources
{
    public static Dictionary<string, Setting> Merge(
        IReadOnlyDictionary<string, string> flags, Func<string, string?> environment, string? file)
    {
        Dictionary<string, Setting> settings = file is null ? [] : ReadFile(file);
        foreach (SiloKey key in SiloKeys.All)
        {
            string variable = Credentials.VariableOf(key.Name);
            if (flags.TryGetValue(key.Name, out string? flag))
            {
                settings[key.Name] = new Setting(flag, $"--{key.Name}");
            }
            else if (environment(variable) is { Length: > 0 } value)
            {
                settings[key.Name] = new Setting(value, variable);
            }
        }

        return settings;
    }

    private static Dictionary<string, Setting> ReadFile(string path)
    {
        Dictionary<string, Setting> settings = [];
        foreach ((YamlNode name, YamlNode value) in ReadMapping(path))
        {
            string place = $"{path}, line {name.Start.Line}", word = name.ToString();
            SiloKey key = SiloKeys.All.FirstOrDefault(key => key.Name == word.Replace('_', '-'))
                ?? throw new InputException(
                    $"{place}: there is no setting {MessageText.Quote(word)}. "
                    + MessageText.Suggest(word, SiloKeys.All.Select(key => key.Name)));
            string text = value is YamlScalarNode { Value: { Length: > 0 } scalar }
                ? scalar
                : throw new InputException($"{place}: {key.Name} needs one value.");
            string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
            settings[key.Name] = new Setting(
                key.IsPath && !text.Contains("://", StringComparison.Ordinal) ? Path.GetFullPath(text, folder) : text,
                $"{place}: {key.Name}");
        }

        return settings;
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
