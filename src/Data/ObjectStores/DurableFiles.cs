using System.Runtime.InteropServices;

namespace DistOpt.Data.ObjectStores;

/// <summary>
/// The file operations that a store needs and .NET lacks. On Windows, NTFS journals names and needs none of the system calls.
/// </summary>
internal static partial class DurableFiles
{
    private const int ReadOnly = 0;
    private const uint OpenToAll = 0b111_111_111;

    // The same on Linux and macOS.
    private const int InputOutputError = 5;
    private const int AlreadyExists = 17;
    private const int NoSpace = 28;

    public static void SyncFile(string path)
    {
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        stream.Flush(flushToDisk: true);
    }

    /// <summary>Waits until a folder's entries are on disk. Until then, a power failure can undo a rename into it (fsync(2)).</summary>
    public static void SyncFolder(string folder)
    {
        // A folder that may be written but not read, or a file system that cannot sync folders, leaves nothing more to do.
        if (OperatingSystem.IsWindows() || Open(folder, ReadOnly) is not (>= 0 and int descriptor))
        {
            return;
        }

        int error = Sync(descriptor) == 0 ? 0 : Marshal.GetLastPInvokeError();
        _ = Close(descriptor);
        if (error is InputOutputError or NoSpace)
        {
            throw new IOException($"{Marshal.GetPInvokeErrorMessage(error)} : '{folder}'");
        }
    }

    /// <summary>Creates a folder, durably, but never its parent: a store that has gone must not be replaced by an empty one.</summary>
    public static void CreateFolder(string folder)
    {
        string parent = Path.GetDirectoryName(folder)!;
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(Directory.Exists(parent) ? folder : throw new DirectoryNotFoundException($"{parent} is gone."));
        }
        else if (MakeFolder(folder, OpenToAll) != 0 && Marshal.GetLastPInvokeError() is int error && !Directory.Exists(folder))
        {
            string message = $"{Marshal.GetPInvokeErrorMessage(error)} : '{folder}'";
            throw Path.Exists(parent) ? new IOException(message) : new DirectoryNotFoundException(message);
        }

        SyncFolder(parent);
    }

    /// <summary>
    /// Gives a file a second name, unless that name is taken. On Unix <see cref="File.Move(string, string)"/> looks first and renames
    /// afterwards, so two callers could both succeed; link(2) is atomic, on NFS too.
    /// </summary>
    public static bool TryPublish(string source, string destination)
    {
        if (!OperatingSystem.IsWindows())
        {
            if (Link(source, destination) == 0)
            {
                return true;
            }

            if (Marshal.GetLastPInvokeError() == AlreadyExists)
            {
                return false;
            }
        }

        // Windows, or a file system without hard links.
        try
        {
            File.Move(source, destination, overwrite: false);
            return true;
        }
        catch (IOException) when (File.Exists(destination))
        {
            return false;
        }
    }

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    private static partial int Sync(int descriptor);

    [LibraryImport("libc", EntryPoint = "close")]
    private static partial int Close(int descriptor);

    [LibraryImport("libc", EntryPoint = "mkdir", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int MakeFolder(string path, uint mode);

    [LibraryImport("libc", EntryPoint = "link", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Link(string source, string destination);
}
