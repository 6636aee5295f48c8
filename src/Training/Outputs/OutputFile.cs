using DistOpt.Core;
using DistOpt.Data.Storage;

namespace DistOpt.Training.Outputs;

/// <summary>One file that a user has named as an output.</summary>
internal sealed class OutputFile
{
    private readonly string _path;

    /// <summary>Throws <see cref="InputException"/> at once if <see cref="OverwriteGuard"/> forbids the path.</summary>
    public OutputFile(string path, OutputFormat? format, IEnumerable<string> inputs)
    {
        _path = path.Length == 0 || Path.EndsInDirectorySeparator(path)
            ? throw new InputException($"Cannot write to {MessageText.Quote(path)}: give a file's name, not a folder's.")
            : path;
        new OverwriteGuard(inputs).Check(path, format);
    }

    /// <summary>Writes it whole or not at all. A link is written through.</summary>
    public void Write(Action<Stream> write)
    {
        bool opened = false;
        try
        {
            string target = OverwriteGuard.RealPath(_path);
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            AtomicFile.Write(target, stream =>
            {
                opened = true;
                write(stream);
            });
        }
        catch (Exception error) when (!opened && error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot create {MessageText.Quote(_path)}. Choose a folder that you may write to.", error);
        }
    }
}
