using System.Globalization;

namespace DistOpt.Core;

/// <summary>Words for messages: what the user may have meant, their text in quotes, and counts.</summary>
internal static class MessageText
{
    private const int LongestQuoted = 80;
    private const int MostListed = 12;

    /// <summary>"Did you mean 'x'?" if a known word is near, and otherwise a list of the known words.</summary>
    public static string Suggest(string word, IEnumerable<string> known)
    {
        string[] words = [.. known];
        string? nearest = word.Length > LongestQuoted ? null : words.MinBy(other => Distance(word, other));
        return nearest is not null && Distance(word, nearest) <= Math.Max(1, Math.Max(word.Length, nearest.Length) / 3)
            ? $"Did you mean {Quote(nearest)}?"
            : $"Choose from {List(words)}.";
    }

    /// <summary>The first few words, quoted, and how many more there are.</summary>
    public static string List(IReadOnlyCollection<string> words) =>
        string.Join(", ", words.Take(MostListed).Select(Quote))
        + (words.Count > MostListed ? $" and {words.Count - MostListed} more" : "");

    /// <summary>Such as "1 row" or "1,200 rows".</summary>
    public static string Count(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>Users' text in quotes, cut to a readable length.</summary>
    public static string Quote(string text) =>
        $"'{Printable(text.Length > LongestQuoted ? text[..LongestQuoted] + "…" : text)}'";

    /// <summary>Escapes control characters, so that users' text cannot drive a terminal or forge a log line.</summary>
    public static string Printable(string text) =>
        text.Any(char.IsControl) ? string.Concat(text.Select(c => char.IsControl(c) ? $"\\x{(int)c:x2}" : c.ToString())) : text;

    /// <summary>Edit distance without regard to case, counting a swap of neighbours as one edit.</summary>
    public static int Distance(string a, string b)
    {
        (a, b) = (a.ToUpperInvariant(), b[..Math.Min(b.Length, 2 * LongestQuoted)].ToUpperInvariant());
        int[,] edits = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                edits[i, j] = i == 0 || j == 0
                    ? i + j
                    : Math.Min(Math.Min(edits[i - 1, j], edits[i, j - 1]) + 1, edits[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
                }
            }
        }

        return edits[a.Length, b.Length];
    }
}
