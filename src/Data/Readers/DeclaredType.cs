namespace DistOpt.Data.Readers;

internal enum Precision
{
    Double,
    Single,
    Half,
}

/// <summary>What a typed table says of a column beyond its cells.</summary>
internal sealed record DeclaredType
{
    public static DeclaredType None { get; } = new();

    public static DeclaredType Single { get; } = new() { Precision = Precision.Single };

    public Precision Precision { get; init; }

    /// <summary>For a categorical type, the cells that are text, which are read when they are enumerated. Otherwise null.</summary>
    public IEnumerable<string>? Levels { get; init; }

    /// <summary>The time zone of its timestamps, such as "Europe/Paris" or "+01:00".</summary>
    public string? Zone { get; init; }

    /// <summary>The number as the column would hold it. A 32-bit 0.8 is slightly more than the 64-bit one.</summary>
    public double Round(double number) =>
        Precision switch { Precision.Single => (float)number, Precision.Half => (double)(Half)number, _ => number };
}
