using DistOpt.Core;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Training.Outputs;

/// <summary>
/// The one rule for what a command may replace or delete: an empty file, or DistOpt's own earlier output of the same format, and never
/// one of the command's inputs.
/// </summary>
/// <param name="inputs">The files, folders and globs that the command reads. Those on a cluster or in a bucket are passed over.</param>
internal sealed class OverwriteGuard(IEnumerable<string> inputs)
{
    private const int MostLinks = 40;

    private HashSet<string> InputFiles => field ??= inputs.SelectMany(LocalFiles).Select(file => RealPath(file))
        .ToHashSet(OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase);

    /// <summary>The full path, with every link along it followed.</summary>
    public static string RealPath(string path, int linksLeft = MostLinks)
    {
        string full = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        if (Path.GetDirectoryName(full) is not { } parent)
        {
            return full;
        }

        string folder = RealPath(parent, linksLeft), file = Path.Join(folder, Path.GetFileName(full));
        return linksLeft > 0 && new FileInfo(file).LinkTarget is { } target ? RealPath(Path.Combine(folder, target), linksLeft - 1) : file;
    }

    /// <summary>Throws <see cref="InputException"/> unless the path is free, or what is there may be replaced.</summary>
    /// <param name="path">The file to be written or deleted.</param>
    /// <param name="format">What it must be, if it exists. Null where the user has allowed any file to be replaced.</param>
    public void Check(string path, OutputFormat? format)
    {
        string quoted = MessageText.Quote(path);
        if (Directory.Exists(path))
        {
            throw new InputException($"Cannot write to {quoted}: give a file's name, not a folder's.");
        }

        if (new FileInfo(RealPath(path)) is not { Exists: true } file)
        {
            return;
        }

        if (InputFiles.Contains(file.FullName))
        {
            throw new InputException($"{quoted} is an input of this command, so it cannot be an output. Write elsewhere.");
        }

        if (file.Length > 0 && format?.Describes(path) == false)
        {
            throw new InputException(
                $"{quoted} exists, and is not {format.Description} that DistOpt wrote. Write elsewhere, or move that file away.");
        }
    }

    // Standard input may have been redirected from a file.
    private static IReadOnlyList<string> LocalFiles(string pattern) =>
        pattern == FilePatterns.StandardInput ? ["/dev/stdin"]
        : File.Exists(pattern) ? [pattern]
        : Directory.Exists(pattern) || (pattern.AsSpan().ContainsAny('*', '?') && !IsRemote(pattern)) ? TableSource.Expand([pattern])
        : [];

    private static bool IsRemote(string pattern) =>
        pattern.Contains("://", StringComparison.Ordinal) || pattern.StartsWith("store:", StringComparison.Ordinal);
}
