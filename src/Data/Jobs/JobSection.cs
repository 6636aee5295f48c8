using System.Globalization;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Jobs.Syntax;

namespace DistOpt.Data.Jobs;

/// <summary>One mapping of a job file, whose values are given their types as they are asked for.</summary>
/// <param name="mapping">The keys and values.</param>
/// <param name="prefix">What goes before a key's name in messages, such as "data.".</param>
internal sealed class JobSection(Mapping mapping, string prefix)
{
    public Mapping Mapping => mapping;

    /// <summary>Runs another reader on a value, and adds the value's place to its complaint.</summary>
    public static T At<T>(Node node, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (InputException error)
        {
            throw node.Place.Mistake(error.Message, error);
        }
    }

    /// <summary>Refuses an unknown key, or two that exclude each other.</summary>
    public JobSection Allowing(IReadOnlyList<JobKey> keys)
    {
        foreach (Entry entry in mapping.Entries)
        {
            if (!Has(keys, entry.Key))
            {
                throw entry.Place.Mistake($"Unknown key {MessageText.Quote(prefix + entry.Key)}. {Advise(entry.Key, keys)}");
            }

            if (JobKeys.RivalOf(entry.Key) is { } rival && mapping[entry.Key] is not null && mapping[rival] is { } other)
            {
                throw other.Place.Mistake($"Give either '{prefix}{entry.Key}' or '{prefix}{rival}', not both.");
            }
        }

        return this;
    }

    public JobSection Section(string key) => new(
        mapping[key] switch
        {
            null => new Mapping(mapping.Place, []),
            Mapping inner => inner,
            Scalar name when JobKeys.ShortFormOf(key) is { } kind => new Mapping(name.Place, [new Entry(kind, name.Place, name)]),
            Node other => throw Expected(key, other, "keys of its own, each on an indented line"),
        },
        $"{key}.");

    public Scalar? One(string key) => mapping[key] switch
    {
        null => null,
        Scalar scalar => scalar,
        Sequence { Items: [Scalar only] } => only,
        Node other => throw Expected(key, other, "one value"),
    };

    /// <summary>A list's items; one value alone is a list of one.</summary>
    public IReadOnlyList<Scalar>? Many(string key) => mapping[key] switch
    {
        null => null,
        Scalar scalar => [scalar],
        Sequence list =>
        [
            .. list.Items
                .Select(item => item as Scalar ?? throw Expected(key, item, "text, in quotes if it holds ': ' or brackets"))
                .Where(item => item.IsQuoted || item.Text.Length > 0),
        ],
        Node other => throw Expected(key, other, "a list, with '- ' before each item"),
    };

    public string? Text(string key) => One(key)?.Text;

    public string[]? Texts(string key) => Many(key)?.Select(item => item.Text).ToArray();

    /// <summary>A number strictly between 0 and 1.</summary>
    public double? Share(string key, string example) => One(key) is { } value ? Share(key, value, example) : null;

    public double Share(string key, Scalar value, string example) => TypedNumber.Share(value.Text) is > 0 and < 1 and double share
        ? share
        : throw Expected(key, value, $"a number above 0 and below 1, such as {example}");

    public bool Flag(string key) =>
        One(key) is { } value && (bool.TryParse(value.Text, out bool flag) ? flag : throw Expected(key, value, "true or false"));

    public ulong? Count(string key) => One(key) is { } value ? Count(key, value) : null;

    public ulong Count(string key, Scalar value)
    {
        (_, _, _, ulong least, ulong most) = JobKeys.Top.Concat(JobKeys.Model).Concat(JobKeys.Data).First(known => known.Name == key);
        return WholeNumber(value.Text) is { } count && count >= least && count <= most
            ? count
            : throw Expected(key, value, $"a whole number from {least} to {most}");
    }

    public TimeSpan? Duration(string key)
    {
        if (One(key) is not { } value)
        {
            return null;
        }

        string text = value.Text.Trim().ToLowerInvariant();
        int digits = text.AsSpan().LastIndexOfAnyInRange('0', '9') + 1;
        double? unit = text[digits..].Trim() switch
        {
            "ms" => 0.001,
            "" or "s" or "sec" or "second" or "seconds" => 1,
            "m" or "min" or "minute" or "minutes" => 60,
            "h" or "hour" or "hours" => 3600,
            "d" or "day" or "days" => 86_400,
            _ => null,
        };
        return TypedNumber.Share(text[..digits]) * unit is >= 0.001 and <= 365 * 86_400 and double seconds
            ? TimeSpan.FromMilliseconds((long)Math.Round(seconds * 1000))
            : throw Expected(key, value, "a time from 1ms to 365d, such as 90s, 10m or 2h");
    }

    public InputException Expected(string key, Node found, string what) => found.Place.Mistake(
        $"{MessageText.Quote(prefix + key)} takes {what}"
        + found switch { Scalar scalar => $", not {MessageText.Quote(scalar.Text)}.", Sequence => ", not a list.", _ => "." });

    private static bool Has(IReadOnlyList<JobKey> keys, string name) => keys.Any(key => key.Name == name);

    // Takes 5000, 5,000, 5_000, 5e3 and 5000.0, but not 5.000, which is 5 or 5000 by country.
    private static ulong? WholeNumber(string text)
    {
        string[] groups = text.Trim().Split(',', '_', ' ');
        string digits = groups.Skip(1).All(group => group.Length == 3) ? string.Concat(groups) : text;
        return ulong.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out ulong exact) ? exact
            : text.EndsWith(".000", StringComparison.Ordinal) ? null
            : TypedNumber.Plain(text) is >= 0 and < 1e15 and double value && double.IsInteger(value) ? (ulong)value
            : null;
    }

    private static string Advise(string key, IReadOnlyList<JobKey> keys)
    {
        string meant = JobKeys.Translate(key) ?? key;
        return key.Contains(':') ? "Put a space after the colon."
            : Has(keys, meant) ? $"Did you mean '{meant}'?"
            : keys == JobKeys.Reading ? MessageText.Suggest(key, keys.Select(known => known.Name))
            : Has(JobKeys.Data, meant) ? $"Did you mean 'data.{meant}'? It stands indented under 'data'."
            : Has(JobKeys.Top, meant) ? $"Did you mean '{meant}'? It stands at the top, not indented."
            : Has(JobKeys.Costs, meant) ? $"Did you mean 'costs.{meant}'? It stands indented under 'costs'."
            : Has(JobKeys.Model, meant) ? $"Did you mean 'model.{meant}'? It stands indented under 'model'."
            : MessageText.Suggest(key, keys.Select(known => known.Name));
    }
}
