using System.Collections.ObjectModel;
using DistOpt.Data.Readers.Values;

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

    /// <summary>By column, how training read it. Empty for a model of the first format, which did not record this.</summary>
    public IReadOnlyDictionary<string, ColumnReading> Learned { get; init; } = ReadOnlyDictionary<string, ColumnReading>.Empty;

    /// <summary>By column, the values that requirements name. None of them is taken as missing.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Named { get; init; } =
        ReadOnlyDictionary<string, IReadOnlyList<string>>.Empty;

    /// <summary>Whether a row of blank cells counts as a row, as it must where each row gets a decision.</summary>
    public bool KeepsBlankRows { get; init; }

    /// <summary>The words that training took as missing in a column.</summary>
    public MissingWords MissingIn(string column) => MissingWords.Of(Learned.GetValueOrDefault(column)?.Missing ?? Missing);
}
