using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Delimited;

/// <summary>Names delimiters, and finds the one that a file uses.</summary>
internal static class Delimiters
{
    /// <summary>Stands for any run of spaces and tabs.</summary>
    public const byte Spaces = (byte)' ';

    /// <summary>For a file of one column: a byte that no text holds.</summary>
    public const byte None = 0xFF;

    // In order of preference: a tab or a semicolon is seldom there by chance, while a comma may be a decimal mark.
    private const string Usual = "\t;|, ";
    private static readonly string[] Names = ["tab", "semicolon", "pipe", "comma", "space"];

    public static byte? Parse(string text)
    {
        int named = Array.IndexOf(Names, text.Trim().ToLowerInvariant() switch
        {
            "\\t" or "tabs" => "tab",
            "spaces" or "whitespace" => "space",
            string other => other,
        });
        return named >= 0 ? (byte)Usual[named]
            : text is [< '\x7F' and not ('"' or '\r' or '\n') and char letter] && !char.IsAsciiLetterOrDigit(letter) ? (byte)letter
            : null;
    }

    public static string Describe(byte delimiter) =>
        delimiter == None ? "one column"
        : Usual.IndexOf((char)delimiter) is >= 0 and int known ? $"{Names[known]}-separated"
        : $"separated by {Core.MessageText.Quote($"{(char)delimiter}")}";

    /// <summary>
    /// The delimiter that reveals the expected names; then gives most rows one width; then leaves most numbers whole.
    /// </summary>
    public static byte Detect(Chunk head, TableContext context)
    {
        HashSet<string> wanted = HeaderSearch.Wanted(context);
        List<Candidate> candidates = [.. Usual.Select(letter => (byte)letter).Where(delimiter => head.Text.Contains(delimiter))
            .Select(delimiter => new Candidate(delimiter, RecordScanner.Sample(head, delimiter, context).Rows, wanted))
            .Where(candidate => candidate.Width > 1 || candidate.HasWideHeader)];
        if (candidates is [{ Delimiter: not Spaces, Regular: 1 } only])
        {
            return only.Delimiter;
        }

        Candidate? best = candidates.MaxBy(candidate => (candidate.Matches, candidate.Regular, candidate.Numeric));
        bool oneColumn = RecordScanner.Sample(head, None, context).Rows is [string[] first, ..]
            && HeaderSearch.Matches(first, wanted) > 0;
        return best is null || (oneColumn && best.Matches <= 1 && wanted.Count == 1) ? None : best.Delimiter;
    }

    private sealed class Candidate(byte delimiter, List<string[]> rows, HashSet<string> wanted)
    {
        private int? _matches;

        public byte Delimiter => delimiter;

        public int Width { get; } = HeaderSearch.UsualWidth(rows);

        public bool HasWideHeader =>
            delimiter != Spaces && rows is [{ Length: > 1 } first, ..] && HeaderSearch.Matches(first, wanted) > 0;

        // Only a row of about the table's width counts: a title may well mention the label.
        public int Matches => _matches ??= rows.Take(HeaderSearch.Sample / 4).Where(row => Math.Abs(row.Length - Width) <= 1)
            .Select(row => HeaderSearch.Matches(row, wanted)).DefaultIfEmpty().Max();

        public double Regular => (double)rows.Count(row => row.Length == Width) / rows.Count;

        public double Numeric => rows.TakeLast(8).Average(row => (double)row.Count(CellText.LooksLikeValue) / row.Length);
    }
}
