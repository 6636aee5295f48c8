using System.Text.RegularExpressions;
using DistOpt.Core;

namespace DistOpt.Data.Readers.Files;

/// <summary>
/// Recognises the folders of table formats. They keep files that an update or a deletion has replaced, and only a log says which
/// files are live, so reading all of them would count rows that the table does not have.
/// </summary>
internal static partial class TableFormats
{
    /// <summary>The format that one of these paths reveals, if any. They are relative to a table's folder, or lie above it.</summary>
    public static string? Among(IEnumerable<string> paths) => paths
        .Select(path => Marker().Match(path.Replace('\\', '/')))
        .FirstOrDefault(match => match.Success)?.Groups.Values.Skip(1).First(group => group.Success).Name.Replace('_', ' ');

    /// <summary>The format of the table that one of these local files lies in, if any.</summary>
    public static string? Around(IEnumerable<string> files)
    {
        var visited = new HashSet<string>();
        foreach (string file in files)
        {
            string? folder = Path.GetDirectoryName(Path.GetFullPath(file));
            for (; folder is not null && visited.Add(folder); folder = Path.GetDirectoryName(folder))
            {
                if (Among(Landmarks(folder).Append(Path.GetFileName(file))) is string format)
                {
                    return format;
                }
            }
        }

        return null;
    }

    /// <summary>Throws <see cref="InputException"/> if there is a <paramref name="format"/>.</summary>
    public static void Refuse(string pattern, string? format)
    {
        if (format is not null)
        {
            throw new InputException(
                $"{MessageText.Printable(pattern)} is a {format} table, whose folder also keeps rows that were replaced or deleted. "
                + "Export its current rows as Parquet, with the tool that wrote it, and give those files.");
        }
    }

    [GeneratedRegex(
        """
        (^|/)( (?<Delta_Lake>_delta_log(/|$)) | (?<Hudi>\.hoodie(/|$)) | (?<Iceberg>metadata/[^/]*\.metadata\.json(\.gz)?$)
             | (?<Paimon>snapshot/snapshot-\d+$) | (?<Spark_streaming>_spark_metadata(/|$)) | (?<DuckLake>ducklake-[^/]*\.parquet$)
             | (?<Hive_transactional>(delete_)?delta_\d{7,}_\d{7,}[^/]*(/|$)) )
        """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex Marker();

    // The few entries of a folder that could reveal a format, so that a huge folder above the data is never listed.
    private static List<string> Landmarks(string folder)
    {
        List<string> found = [Path.GetFileName(folder) + "/"];
        try
        {
            foreach (string name in (string[])["_delta_log", ".hoodie", "_spark_metadata", "metadata", "snapshot"])
            {
                if (Directory.Exists(Path.Combine(folder, name)))
                {
                    found.Add(name);
                    found.AddRange(Directory.EnumerateFiles(Path.Combine(folder, name)).Take(10_000)
                        .Select(file => $"{name}/{Path.GetFileName(file)}"));
                }
            }
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // A folder above the data need not be readable.
        }

        return found;
    }
}
