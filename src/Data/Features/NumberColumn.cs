using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>A column of numbers or dates, encoded as (x − Center) / Scale. A missing or infinite cell gets 0, the mean.</summary>
/// <param name="Name">The column's name.</param>
/// <param name="IsDate">Whether x is a date's days since 1970.</param>
/// <param name="Center">The mean of the training rows.</param>
/// <param name="Scale">Their standard deviation.</param>
/// <param name="HasMissing">Whether a training row lacked a value, so that a second feature marks such rows.</param>
/// <param name="Lenient">Whether the training file had text here, so that text counts as missing and is no error.</param>
internal sealed record NumberColumn(string Name, bool IsDate, double Center, double Scale, bool HasMissing, bool Lenient)
{
    /// <summary>Roughly the least and the greatest of the training rows. Null in a model of the first format.</summary>
    public (double Least, double Greatest)? Range { get; init; }

    /// <summary>Applied before the centre and scale, which are then those of its results. Most columns need none.</summary>
    public Rescaling? Rescaling { get; init; }

    /// <summary>Whether the training rows held only 0 and 1, so that a later false or true is one of those.</summary>
    public bool IsBoolean { get; init; }

    /// <summary>For the base score, the scale that it is taken to before the centre and scale.</summary>
    public BaseScale Base { get; init; }

    public int Feature { get; init; }

    /// <summary>The feature that is 1 where the value is missing, or -1.</summary>
    public int MissingFeature { get; init; } = -1;

    public string Spell(double value) => IsDate ? DateText.Spell(value) : TextKey.Spell(value);
}
