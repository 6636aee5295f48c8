namespace DistOpt.Data.Readers;

/// <summary>What a job, a model or an earlier file already knows of the table that is about to be read.</summary>
/// <param name="Expected">Columns that will be asked for. The row that names them is the header.</param>
internal sealed record ReadHints(IReadOnlyList<string> Expected)
{
    public static ReadHints None { get; } = new([]);

    /// <summary>The names for a file with no header and this many columns.</summary>
    public IReadOnlyList<string>? Positions { get; init; }

    /// <summary>The one of <see cref="Positions"/> that such a file may lack.</summary>
    public string? Label { get; init; }

    /// <summary>The words for a missing value, unless the options give some; null for the usual ones.</summary>
    public IReadOnlyList<string>? Missing { get; init; }
}
