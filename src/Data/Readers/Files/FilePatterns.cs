using System.IO.Enumeration;
using System.Text.RegularExpressions;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using Microsoft.Extensions.FileSystemGlobbing;
using NaturalSort.Extension;

namespace DistOpt.Data.Readers.Files;

/// <summary>Turns a path, a glob or a folder into files.</summary>
internal static class FilePatterns
{
    public const string StandardInput = "-";

    public static IEnumerable<string> Expand(string pattern)
    {
        if (S3Address.Matches(pattern))
        {
            return InOrder(S3Files.Expand(pattern, IsAside, (folder, keys) =>
                TableFormats.Refuse(pattern, TableFormats.Among(keys) ?? TableFormats.Above([folder]))));
        }

        if (pattern == StandardInput || File.Exists(pattern))
        {
            return [pattern];
        }

        bool isFolder = Directory.Exists(pattern);
        int wildcard = pattern.AsSpan().IndexOfAny('*', '?');
        if (!isFolder && wildcard < 0)
        {
            throw new InputException($"There is no file {MessageText.Printable(pattern)}.{Nearest(pattern)}");
        }

        int split = isFolder ? 0 : pattern.AsSpan(0, wildcard).LastIndexOfAny('/', Path.DirectorySeparatorChar) + 1;
        string[] files = isFolder ? Match(pattern, "**/*") : Match(split == 0 ? "." : pattern[..split], pattern[split..]);
        TableFormats.Refuse(pattern, TableFormats.Around(files));
        return files.Length > 0
            ? files
            : throw new InputException($"{MessageText.Printable(pattern)} {(isFolder ? "holds no data files" : "matches no file")}.");
    }

    private static string[] Match(string folder, string glob)
    {
        // The matcher knows no '?', so it is asked for more, and the names are checked here.
        var matcher = new Matcher(StringComparison.Ordinal);
        string name = Path.GetFileName(glob) is "**" or "" ? "*" : Path.GetFileName(glob);
        try
        {
            return InOrder(matcher.AddInclude(Regex.Replace(glob, @"\*?\?[?*]*", "*")).GetResultsInFullPath(folder)
                .Where(path => FileSystemName.MatchesSimpleExpression(name, Path.GetFileName(path), ignoreCase: false))
                .Where(path => !Path.GetRelativePath(folder, path).Split(Path.DirectorySeparatorChar)
                    .Any(part => IsAside(part, name))));
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"Cannot list {MessageText.Printable(Path.Combine(folder, glob))}: {failure.Message}", failure);
        }
    }

    // With numbers by value, so that part.2 comes before part.10.
    private static string[] InOrder(IEnumerable<string> paths) =>
        [.. paths.Order(StringComparer.Ordinal).Order(StringComparison.Ordinal.WithNaturalSort())];

    // What Spark, Excel, file managers and people leave beside the parts.
    private static bool IsAside(string part, string wanted) =>
        (part[0] is '.' or '_' or '~' && part[0] != wanted[0] && !(part[0] == '_' && part.Contains('=')))
        || (wanted == "*"
            && (part.StartsWith("README", StringComparison.OrdinalIgnoreCase) || part is "Thumbs.db" or "desktop.ini"));

    private static string Nearest(string path)
    {
        try
        {
            string folder = Path.GetDirectoryName(Path.GetFullPath(path)) ?? ".";
            string[] names = [.. Directory.EnumerateFiles(folder).Take(1000).Select(file => Path.GetFileName(file))];
            string advice = names.Length == 0 ? "" : MessageText.Suggest(Path.GetFileName(path), names);
            return advice.EndsWith('?') ? " " + advice : "";
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return "";
        }
    }
}
