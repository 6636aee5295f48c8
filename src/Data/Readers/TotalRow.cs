using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>Recognises the row of totals with which a spreadsheet or a report ends.</summary>
internal static class TotalRow
{
    /// <param name="last">The table's last row.</param>
    /// <param name="sample">Its first rows, which may include the last.</param>
    public static bool Matches(string[] last, IReadOnlyList<string[]> sample)
    {
        // Where other rows have the word too, or this one has other text, the word is a category.
        int column = Array.FindIndex(last, cell => cell != "");
        return column >= 0 && last[column].TrimEnd(':').ToUpperInvariant() is "TOTAL" or "TOTALS" or "GRAND TOTAL" or "SUM"
            && last.Skip(column + 1).All(cell => cell == "" || CellText.LooksLikeValue(cell))
            && sample.Count > 3 && !sample.Any(row => row.ElementAtOrDefault(column) == last[column] && !row.SequenceEqual(last));
    }

    public static void Note(TableContext context, string place) =>
        context.Diagnostics.Note($"{context.Name}: left out {place}, which holds totals.");
}
