using System.Text.Json;
using System.Text.RegularExpressions;
using DistOpt.Core;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Files;

/// <summary>
/// Databricks marks each write to a folder with <c>_started_ID</c> and then <c>_committed_ID</c>, which lists the parts that it
/// removed. The parts of a failed write and the removed ones stay in the folder until it is vacuumed.
/// </summary>
internal static partial class DatabricksCommits
{
    /// <summary>The files without such stale parts. One file alone is taken as meant.</summary>
    public static IReadOnlyList<string> KeepLive(IReadOnlyList<string> files)
    {
        HashSet<string> stale = [.. files.Where(file => files.Count > 1 && WriteOf(file) != "").GroupBy(Folders.Parent).SelectMany(Stale)];
        return stale.Count == 0 ? files
            : !files.All(stale.Contains) ? [.. files.Where(file => !stale.Contains(file))]
            : throw new InputException(
                $"{MessageText.Printable(files[0])} and the files with it are from a Databricks write that was never committed, "
                + "or was replaced. Write the table again.");
    }

    private static IEnumerable<string> Stale(IGrouping<string?, string> parts)
    {
        HashSet<string> started = [.. Folders.List(parts.Key!, "_started_")], committed = [.. Folders.List(parts.Key!, "_committed_")];
        HashSet<string> removed = [.. committed.Where(name => name != "").SelectMany(name => Removed(parts.Key + name))];
        return parts.Where(part => removed.Contains(Path.GetFileName(part))
            || (started.Contains($"_started_{WriteOf(part)}") && !committed.Contains($"_committed_{WriteOf(part)}")));
    }

    private static string[] Removed(string commit)
    {
        using var file = InputFile.Open(commit);
        try
        {
            using Stream contents = file.OpenRead();
            using JsonDocument? json = file.Length == 0 ? null : JsonDocument.Parse(contents);
            return json?.RootElement.Has("removed") == true ? json.RootElement.Texts("removed") : [];
        }
        catch (Exception failure) when (JsonShorthand.IsMisshapen(failure))
        {
            throw new InputException(
                $"{MessageText.Printable(commit)} is damaged, so it is not known which parts are live. Write the table again.", failure);
        }
    }

    private static string WriteOf(string part) =>
        part.Contains("-tid-", StringComparison.Ordinal) ? WriteId().Match(Path.GetFileName(part)).Groups[1].Value : "";

    [GeneratedRegex("-tid-([0-9]+)")]
    private static partial Regex WriteId();
}
