using DistOpt.Core;

namespace DistOpt.Data.Jobs.Syntax;

/// <summary>Where something was written: a line and column of a file or, with line 0, an override.</summary>
internal readonly record struct Place(string Source, int Line = 0, int Column = 0)
{
    public InputException Mistake(string message, Exception? cause = null) =>
        new(MessageText.Printable(Source) + (Line > 0 ? $", line {Line}, column {Column}: " : ": ") + message, cause);
}

/// <summary>A value in a job file, whether YAML or JSON.</summary>
internal abstract record Node(Place Place)
{
    public const int MostDepth = 16;
    public const int MostValues = 200_000;
}

/// <summary>Text as written: <c>yes</c> and <c>1.0</c> mean nothing until a key gives them a type.</summary>
internal sealed record Scalar(Place Place, string Text, bool IsQuoted) : Node(Place)
{
    public bool IsNull => !IsQuoted && Text is "" or "~" or "null";

    /// <summary>Text outside quotes, less the curled ones that a word processor may have put around it.</summary>
    public static Scalar Plain(Place place, string text) =>
        text.Trim() is ['“' or '„' or '‘', .. string inside, '”' or '“' or '’']
            ? new Scalar(place, inside, IsQuoted: true)
            : new Scalar(place, text.Trim(), IsQuoted: false);
}

internal sealed record Sequence(Place Place, IReadOnlyList<Node> Items) : Node(Place);

/// <summary>One key of a mapping.</summary>
/// <param name="Spelling">The key as it was written.</param>
/// <param name="Place">Where the key stands.</param>
/// <param name="Value">What follows the key.</param>
internal sealed record Entry(string Spelling, Place Place, Node Value)
{
    public string Key { get; } = Mapping.Normalize(Spelling);
}

internal sealed record Mapping(Place Place, IReadOnlyList<Entry> Entries) : Node(Place)
{
    /// <summary>A key's value; null if it is absent or left blank.</summary>
    public Node? this[string key] =>
        Entries.FirstOrDefault(entry => entry.Key == key && entry.Value is not Scalar { IsNull: true })?.Value;

    /// <summary>Keys match in any letter case, and with a hyphen or a space for an underscore.</summary>
    public static string Normalize(string key) => key.Trim().ToLowerInvariant().Replace('-', '_').Replace(' ', '_');

    /// <summary>Refuses a key that stands twice, since one of its values would be dropped unseen.</summary>
    public static Mapping Of(Place place, IReadOnlyList<Entry> entries)
    {
        Dictionary<string, Entry> seen = [];
        foreach (Entry entry in entries)
        {
            if (!seen.TryAdd(entry.Key, entry))
            {
                int line = seen[entry.Key].Place.Line;
                throw entry.Place.Mistake(
                    $"{MessageText.Quote(entry.Key)} is already given{(line > 0 ? $" on line {line}" : "")}. Keep one.");
            }
        }

        return new Mapping(place, entries);
    }

    public Mapping Without(string key) => this with { Entries = [.. Entries.Where(entry => entry.Key != key)] };

    public Mapping With(Entry entry) => this with { Entries = [.. Without(entry.Key).Entries, entry] };
}
