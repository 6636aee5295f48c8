using DistOpt.Data.ObjectStores;

namespace DistOpt.Data.Storage;

/// <summary>Writes a file whole or not at all: a reader, or a crash, sees the old contents or the new. Its mode is kept.</summary>
internal static class AtomicFile
{
    public static void Write(string path, ReadOnlyMemory<byte> contents) => Write(path, stream => stream.Write(contents.Span));

    /// <param name="path">The file to create or replace.</param>
    /// <param name="write">Writes the contents.</param>
    /// <param name="durable">Whether to wait for the disk, so that the promise also holds if the power fails.</param>
    public static void Write(string path, Action<Stream> write, bool durable = true)
    {
        string temporary = $"{path}.{Path.GetRandomFileName()}.tmp";
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 1 << 16 };
        if (!OperatingSystem.IsWindows() && File.Exists(path))
        {
            // The new contents are never open to more users than the old, even while they are written.
            options.UnixCreateMode = File.GetUnixFileMode(path);
        }

        try
        {
            using (var stream = new FileStream(temporary, options))
            {
                write(stream);
                stream.Flush(durable);
            }

            Replace(temporary, path);
            if (durable)
            {
                DurableFiles.SyncFolder(Path.GetDirectoryName(Path.GetFullPath(path))!);
            }
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }

    /// <summary>Renames a file over another on the same disk, whose mode it takes.</summary>
    public static void Replace(string source, string destination)
    {
        if (!OperatingSystem.IsWindows() && File.Exists(destination) && File.GetUnixFileMode(destination) is var mode
            && mode != File.GetUnixFileMode(source))
        {
            File.SetUnixFileMode(source, mode);
        }

        File.Move(source, destination, overwrite: true);
    }
}
