using System.Text;
using System.Text.RegularExpressions;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Formats;

/// <summary>Tells from its start whether a JSON file is a job, a table, or a table in one of pandas' forms that are not read.</summary>
internal static partial class JsonForms
{
    private const string Text = @"""([^""\\]|\\.)*""";
    private const string Scalar = $@"({Text}|[-+.\w]+)";

    /// <summary>False for what may be a job file, and for a file that cannot be opened.</summary>
    public static bool IsTable(string path)
    {
        try
        {
            string head = Head(File.OpenRead(path));
            return Rows().IsMatch(head) || Orient(head) is not null;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return false;
        }
    }

    /// <summary>Throws <see cref="InputException"/> if the text is in one of those forms.</summary>
    public static void RefuseOthers(TextFile text, string name)
    {
        if (Orient(Head(text.OpenText())) is string orient)
        {
            throw new InputException(
                $"{name} is JSON in pandas' form {orient}, which is not read. Write it with orient=\"records\", or as Parquet.");
        }
    }

    // Enough for the whole first column or row of most tables, and for much of it in any other.
    private static string Head(Stream bytes)
    {
        using var reader = new StreamReader(bytes, Encoding.UTF8);
        char[] head = new char[1 << 14];
        return new string(head, 0, reader.ReadBlock(head)).TrimStart();
    }

    private static string? Orient(string head) =>
        head is not ['{' or '[', ..] ? null
        : Values().IsMatch(head) ? "orient=\"values\""
        : Rows().IsMatch(head) ? null
        : Split().IsMatch(head) ? "orient=\"split\""
        : WithSchema().IsMatch(head) ? "orient=\"table\""
        : ByLabel().Match(head) is not { Success: true } match ? null
        : match.Groups["inner"].Value.Trim('"').All(char.IsAsciiDigit) ? "orient=\"columns\", its default"
        : "orient=\"columns\" or \"index\"";

    // An array, or a whole object on the first line and another on the next.
    [GeneratedRegex(@"^(\[|\{.*\}[ \t]*[\r\n]\s*\{)")]
    private static partial Regex Rows();

    [GeneratedRegex($@"^\[\s*\[\s*{Scalar}\s*[,\]]")]
    private static partial Regex Values();

    [GeneratedRegex("""^\{\s*"columns"\s*:\s*\[""")]
    private static partial Regex Split();

    [GeneratedRegex("""^\{\s*"schema"\s*:\s*\{\s*"fields"\s*:""")]
    private static partial Regex WithSchema();

    // An object of single values that fills the head, or is followed by another with the same first key. A job's sections are neither.
    [GeneratedRegex(
        $$"""
        ^\{\s* {{Text}} \s*:\s* \{\s* (?<inner>{{Text}}) \s*:\s* {{Scalar}} (?>(\s*,\s* {{Text}} \s*:\s* {{Scalar}})*)
        ( \s*\}\s*,\s* {{Text}} \s*:\s* \{\s* \k<inner> | (?<=[\s\S]{8000})[^{}\[\]]*\z )
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex ByLabel();
}
