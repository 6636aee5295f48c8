using System.Buffers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>Writes text into CSV so that it stays text.</summary>
internal static class CsvText
{
    private static readonly SearchValues<char> Special = SearchValues.Create("\",;\t\r\n");

    /// <summary>
    /// One cell, quoted if need be. Text that a spreadsheet would run as a formula gets a leading apostrophe; a number such
    /// as -1, or a sign alone, is no formula and stays as it is.
    /// </summary>
    public static string Field(string text)
    {
        string safe = IsFormula(text) ? "'" + text : text;
        return safe.AsSpan().ContainsAny(Special) ? $"\"{safe.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : safe;
    }

    /// <summary>Undoes the apostrophe that <see cref="Field"/> adds, so that predictions can be read back as labels.</summary>
    public static string Restore(string text) => text.StartsWith('\'') && IsFormula(text[1..]) ? text[1..] : text;

    /// <summary>Whether a spreadsheet would run the text.</summary>
    public static bool IsFormula(string text) =>
        text is ['\t' or '\r' or '\n', ..]
        || (text.AsSpan().TrimStart() is ['=' or '+' or '-' or '@' or '＝' or '＋' or '－' or '＠', _, ..]
            && NumberText.Plain(text) is null);
}
