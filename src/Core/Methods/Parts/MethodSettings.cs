using System.Globalization;

namespace DistOpt.Core.Methods.Parts;

/// <summary>Reads and checks a method's settings. The keys that a method reads are the keys that it knows.</summary>
internal sealed class MethodSettings(MethodSpec spec)
{
    /// <summary>What <see cref="Size"/> gives for "all".</summary>
    public const int All = int.MaxValue;

    private readonly List<string> _known = [];

    public IReadOnlyList<string> Known => _known;

    public bool Has(string key) => spec.Settings.ContainsKey(key);

    public double Positive(string key, double fallback) => Number(key, fallback, "a number above 0", value => value > 0);

    public double NonNegative(string key, double fallback) => Number(key, fallback, "a number, 0 or more", value => value >= 0);

    public double AtLeastOne(string key, double fallback) => Number(key, fallback, "a number, 1 or more", value => value >= 1);

    public double Fraction(string key, double fallback) =>
        Number(key, fallback, "a number above 0 and below 1", value => value is > 0 and < 1);

    public int Count(string key, long fallback, int least = 1) =>
        (int)Number(key, Math.Clamp(fallback, least, All), $"a whole number, {least} or more", value => IsCount(value, least));

    /// <summary>A count, or "all".</summary>
    public int Size(string key, long fallback) =>
        Is(key, "all")
            ? All
            : (int)Number(key, Math.Clamp(fallback, 1, All), "a whole number above 0, or 'all'", value => IsCount(value, 1));

    /// <summary>A number, 0 or more; or null for <paramref name="word"/>.</summary>
    public double? NumberOr(string word, string key, double fallback) =>
        Is(key, word) ? null : Number(key, fallback, $"a number, 0 or more, or '{word}'", value => value >= 0);

    public T Choice<T>(string key, T fallback)
        where T : struct, Enum
    {
        if (Text(key) is not { } text)
        {
            return fallback;
        }

        string[] words = Array.ConvertAll(Enum.GetNames<T>(), name => name.ToLowerInvariant());
        int index = Array.IndexOf(words, text.ToLowerInvariant());
        return index >= 0
            ? Enum.GetValues<T>()[index]
            : throw new InputException($"{Naming(key)} cannot be {MessageText.Quote(text)}. {MessageText.Suggest(text, words)}");
    }

    /// <summary>Call once the method has read all that it knows.</summary>
    public void RefuseUnknown()
    {
        if (spec.Settings.Keys.FirstOrDefault(key => !_known.Contains(key)) is { } unknown)
        {
            throw new InputException(
                $"Method '{spec.Name}' has no setting {MessageText.Quote(unknown)}. {MessageText.Suggest(unknown, _known)}");
        }
    }

    private static bool IsCount(double value, int least) => double.IsInteger(value) && value >= least && value <= All;

    private bool Is(string key, string word) => word.Equals(Text(key), StringComparison.OrdinalIgnoreCase);

    private double Number(string key, double fallback, string expected, Func<double, bool> allowed)
    {
        if (Text(key) is not { } text)
        {
            return fallback;
        }

        bool parsed = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        return parsed && double.IsFinite(value) && allowed(value)
            ? value
            : throw new InputException($"{Naming(key)} must be {expected}, not {MessageText.Quote(text)}.");
    }

    private string Naming(string key) => $"The setting '{key}' of method '{spec.Name}'";

    private string? Text(string key)
    {
        if (!_known.Contains(key))
        {
            _known.Add(key);
        }

        return spec.Settings.GetValueOrDefault(key)?.Trim();
    }
}
