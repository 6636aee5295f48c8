using System.Text.RegularExpressions;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Data.Readers.Files;

/// <summary>
/// Recognises the folders of table formats. They keep files that an update or a deletion has replaced, and only a log says which
/// files are live, so reading all of them would count rows that the table does not have.
/// </summary>
internal static partial class TableFormats
{
    private static readonly string[] Landmarks = ["_delta_log/", ".hoodie/", "_spark_metadata/", "metadata/", "snapshot/"];

    /// <summary>The format that one of these paths reveals, if any. They are relative to a table's folder, or lie above it.</summary>
    public static string? Among(IEnumerable<string> paths) => paths
        .Select(path => Marker().Match(path.Replace('\\', '/')))
        .FirstOrDefault(match => match.Success)?.Groups.Values.Skip(1).First(group => group.Success).Name.Replace('_', ' ');

    /// <summary>The format of the table that one of these files lies in, if any.</summary>
    public static string? Around(IReadOnlyList<string> files)
    {
        // Each look into a bucket is a request, so it is made for one file, of the kind that these formats hold.
        string[] local = [.. files.Where(File.Exists)];
        IEnumerable<string> remote = files.Where(file => S3Address.Matches(file) && file.EndsWith(".parquet", StringComparison.Ordinal));
        return Among(local.Select(Path.GetFileName).OfType<string>()) ?? Above(local.Concat(remote.Take(1)).Select(Folders.Parent));
    }

    /// <summary>The format that one of these folders, or a folder above it, belongs to. A huge folder is never listed.</summary>
    public static string? Above(IEnumerable<string?> folders)
    {
        var visited = new HashSet<string>();
        foreach (string? start in folders)
        {
            for (string? folder = start; folder is not null && visited.Add(folder); folder = Folders.Parent(folder))
            {
                if (Among(Landmarks.SelectMany(name => Folders.List(folder, name)).Prepend(Path.GetFileName(folder[..^1]))) is { } format)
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
}
