using System.Diagnostics.CodeAnalysis;
using DistOpt.Core;
using DistOpt.Data.Storage;

namespace DistOpt.Coordinator.Commands;

/// <summary>Where a command writes its one product.</summary>
internal static class OutputFile
{
    /// <summary>Whether the path, by its absence or by a dash, means standard output.</summary>
    public static bool IsStandard([NotNullWhen(false)] string? path) => path is null or "-" or "/dev/stdout";

    /// <summary>Writes a file whole or not at all, and never over one of the command's <paramref name="inputs"/>.</summary>
    public static void Write(string? path, IEnumerable<string> inputs, Action<Stream> write)
    {
        if (IsStandard(path) || path is "/dev/null" or "/dev/stderr" || path.StartsWith("/dev/fd/", StringComparison.Ordinal))
        {
            // A device or a shell's pipe is written to, not replaced.
            using Stream stream = IsStandard(path) ? Console.OpenStandardOutput() : File.OpenWrite(path);
            write(stream);
            return;
        }

        if (path.Length == 0 || Directory.Exists(path) || Path.EndsInDirectorySeparator(path))
        {
            throw new InputException($"Cannot write to {MessageText.Quote(path)}: give a file's name, not a folder's.");
        }

        string target = Resolve(path);
        if (inputs.Any(input => Resolve(input) == target))
        {
            throw new InputException($"{MessageText.Quote(path)} is an input of this command. Write to another file.");
        }

        bool opened = false;
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            AtomicFile.Write(target, stream =>
            {
                opened = true;
                write(stream);
            });
        }
        catch (Exception error) when (!opened && error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot create {MessageText.Quote(path)}. Choose a folder that you may write to.", error);
        }
    }

    private static string Resolve(string path)
    {
        var file = new FileInfo(path);
        return (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true)!).FullName;
    }
}
