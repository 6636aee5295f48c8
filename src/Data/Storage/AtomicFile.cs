using DistOpt.Data.ObjectStores;

namespace DistOpt.Data.Storage;

/// <summary>Writes a file whole or not at all: a reader, or a crash, sees the old contents or the new.</summary>
internal static class AtomicFile
{
    public static void Write(string path, ReadOnlyMemory<byte> contents) => Write(path, stream => stream.Write(contents.Span));

    /// <param name="path">The file to create or replace.</param>
    /// <param name="write">Writes the contents.</param>
    /// <param name="durable">Whether to wait for the disk, so that the promise also holds if the power fails.</param>
    public static void Write(string path, Action<Stream> write, bool durable = true)
    {
        string temporary = $"{path}.{Path.GetRandomFileName()}.tmp";
        try
        {
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16))
            {
                write(stream);
                stream.Flush(durable);
            }

            File.Move(temporary, path, overwrite: true);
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
}
