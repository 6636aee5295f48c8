using System.Buffers;
using System.Text;
using System.Text.RegularExpressions;

namespace DistOpt.Data.Readers.Delimited;

/// <summary>Recognises what database clients such as psql, sqlcmd and mysql print around a table's rows.</summary>
internal static partial class SqlOutput
{
    private static readonly SearchValues<byte> RuleBytes = SearchValues.Create("-+|,; \t"u8);

    /// <summary>Whether the line is a rule of at least so many dashes. Fewer may be a row whose cells are all "-".</summary>
    public static bool IsRule(ReadOnlySpan<byte> line, int dashes) =>
        line is [(byte)'-' or (byte)'+', < (byte)'0' or > (byte)'9', ..] && !line.ContainsAnyExcept(RuleBytes)
        && line.Count((byte)'-') >= dashes;

    /// <summary>Whether the line is a count such as "(300 rows affected)". One that may be a row of the table must be in English.</summary>
    public static bool IsFooter(ReadOnlySpan<byte> line, bool fitsTable) => fitsTable
        ? line is [(byte)'(', .., (byte)')'] && RowCount().IsMatch(Encoding.UTF8.GetString(line))
        : line.Length < 100 && Footer().IsMatch(Encoding.UTF8.GetString(line));

    [GeneratedRegex(@"^\([0-9]+ (rows?|row\(s\))( affected)?\)\z")]
    private static partial Regex RowCount();

    [GeneratedRegex(@"^(\([0-9]+ [\p{L}() ]+\)\s*\z|[0-9]+ rows? (selected|in set)\b|Completion time: )")]
    private static partial Regex Footer();
}
