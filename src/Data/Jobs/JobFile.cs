using System.Text;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Jobs.Syntax;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Jobs;

/// <summary>A value for a dotted key such as <c>data.label</c>, in place of the job file's.</summary>
/// <param name="Key">The dotted key.</param>
/// <param name="Values">One value, or a list's items.</param>
/// <param name="IsYaml">Whether the one value is YAML, as after <c>--set</c>, rather than plain text.</param>
internal sealed record JobOverride(string Key, IReadOnlyList<string> Values, bool IsYaml = false);

/// <summary>Reads and writes job files.</summary>
internal static class JobFile
{
    public const int MostBytes = 4 << 20;

    /// <summary>
    /// Reads YAML or JSON. Data paths come back absolute, resolved from the file's folder or, for an override, from the
    /// working folder.
    /// </summary>
    public static JobSpec Load(string path, IReadOnlyList<JobOverride> overrides)
    {
        string text = Encoding.UTF8.GetString(Document.Read(path, "job file", MostBytes).Span);
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        return Read(text, path, overrides, data => Locate(data.Text, data.Place.Line > 0 ? folder : Environment.CurrentDirectory));
    }

    /// <summary>Reads text, which may be empty. Data paths come back as written, and no file is touched.</summary>
    public static JobSpec Parse(string text, string sourceName, IReadOnlyList<JobOverride> overrides) =>
        Read(text, sourceName, overrides, data => data.Text);

    /// <summary>The job in one canonical form that <see cref="Parse"/> reads back.</summary>
    public static string ToJson(JobSpec job) => JobWriter.Write(job, withVersion: false);

    /// <summary>As <see cref="ToJson"/>, with the format's version, for a job that another process will read.</summary>
    public static string ToStoredJson(JobSpec job) => JobWriter.Write(job, withVersion: true);

    /// <summary>Settings for reading a table outside any job. Their keys may leave out <c>data.</c>.</summary>
    public static ReadOptions ParseReadOptions(IReadOnlyList<JobOverride> settings)
    {
        var data = new Mapping(default, []);
        foreach (JobOverride setting in settings)
        {
            string key = Mapping.Normalize(setting.Key);
            data = data.With(EntryOf(key.StartsWith("data.", StringComparison.Ordinal) ? key["data.".Length..] : key, setting));
        }

        return JobReader.ReadReading(new JobSection(data, "").Allowing(JobKeys.Reading));
    }

    /// <summary>Prices given outside any job, by keys such as <c>costs.false_positive</c>, over any <paramref name="defaults"/>.</summary>
    public static Costs? ParseCosts(IReadOnlyList<JobOverride> settings, Costs? defaults) =>
        CostsSection.Read(new JobSection(Apply(new Mapping(default, []), settings), "").Section(CostsSection.Key), defaults);

    /// <summary>Memberships given outside any job, by the key <c>memberships</c>.</summary>
    public static Membership[] ParseMemberships(JobOverride setting) =>
        MembershipsSection.Read(new JobSection(new Mapping(default, [EntryOf(MembershipsSection.Key, setting)]), ""));

    private static JobSpec Read(string text, string source, IReadOnlyList<JobOverride> overrides, Func<Scalar, string> locate)
    {
        Mapping root = ReadSyntax(text, source) switch
        {
            null => new Mapping(new Place(source), []),
            Mapping mapping => mapping,
            Node other => throw other.Place.Mistake(
                "This is not a job. A job has keys such as 'data:'; 'distopt init DATA' writes one."),
        };
        return JobReader.Read(Apply(root, overrides), locate);
    }

    private static Mapping Apply(Mapping root, IReadOnlyList<JobOverride> overrides)
    {
        foreach (JobOverride change in overrides)
        {
            string[] path = [.. change.Key.Split('.', 2).Select(Mapping.Normalize)];
            root = Set(root, path, EntryOf(path[^1], change));
        }

        return root;
    }

    private static Node? ReadSyntax(string text, string source)
    {
        if (text.Length > MostBytes)
        {
            throw new Place(source).Mistake($"A job has at most {MostBytes >> 20} MB.");
        }

        // Ctrl-Z ends the files of some Windows tools.
        text = text.TrimStart('\uFEFF').TrimEnd('\x1A', '\0').Replace("\r\n", "\n").Replace('\r', '\n');

        // A job copied out of Markdown may come with its fences. Its lines keep their numbers.
        if (text.TrimEnd() is ['`', '`', '`', .. string fenced, '`', '`', '`'] && fenced.Contains('\n'))
        {
            text = fenced[fenced.IndexOf('\n')..];
        }

        return text.Length == 0 ? null
            : JsonSyntax.Recognizes(text) ? JsonSyntax.Read(text, source)
            : YamlSyntax.Read(text, (line, column) => new Place(source, line, column));
    }

    private static Entry EntryOf(string key, JobOverride change)
    {
        var place = new Place($"Setting {MessageText.Quote(change.Key)}");
        return new Entry(key, place, ValueOf(change, place));
    }

    // Only a list, a mapping or quoted text needs YAML, so a value such as >50K needs no quotes.
    private static Node ValueOf(JobOverride change, Place place) => change switch
    {
        { IsYaml: true, Values: [string text] } => text.TrimStart() is ['[' or '{' or '"' or '\'', ..]
            ? YamlSyntax.Read(text, (_, _) => place)!
            : Scalar.Plain(place, text),
        { Values: [string text] } => new Scalar(place, text, IsQuoted: true),
        _ => new Sequence(place, [.. change.Values.Select(text => new Scalar(place, text, IsQuoted: true))]),
    };

    private static Mapping Set(Mapping mapping, ReadOnlySpan<string> path, Entry entry)
    {
        if (path.Length > 1)
        {
            Mapping section = new JobSection(mapping, "").Section(path[0]).Mapping;
            return mapping.With(new Entry(path[0], entry.Place, Set(section, path[1..], entry)));
        }

        // An override displaces the file's rival key, but two overrides that clash are a mistake.
        string? rival = entry.Value is Scalar { IsNull: true } ? null : JobKeys.RivalOf(entry.Key);
        return (rival is not null && mapping[rival] is { Place.Line: > 0 } ? mapping.Without(rival) : mapping).With(entry);
    }

    private static string Locate(string path, string folder)
    {
        // Standard input, a file in a cluster's store, or an object in S3.
        if (path == "-" || path.StartsWith("store:", StringComparison.Ordinal) || path.StartsWith("s3://", StringComparison.Ordinal))
        {
            return path;
        }

        // A job written on Windows runs elsewhere too, unless a file really has a backslash in its name.
        string literal = Path.GetFullPath(path, folder);
        return Path.Exists(literal) ? literal : Path.GetFullPath(path.Replace('\\', '/'), folder);
    }
}
