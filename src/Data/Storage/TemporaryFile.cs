namespace DistOpt.Data.Storage;

/// <summary>Scratch files that leave nothing behind, even if the process is killed.</summary>
internal static class TemporaryFile
{
    public static FileStream Create(string folder)
    {
        string path = Path.Combine(folder, $"distopt-{Path.GetRandomFileName()}.tmp");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, BufferSize = 0 };
        if (OperatingSystem.IsWindows())
        {
            options.Options = FileOptions.DeleteOnClose;
            return new FileStream(path, options);
        }

        options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        var stream = new FileStream(path, options);
        File.Delete(path);
        return stream;
    }

    /// <summary>Creates a folder that only this user may enter, or closes one that exists. Its parents get the usual mode.</summary>
    public static DirectoryInfo CreatePrivateFolder(string path)
    {
        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        if (OperatingSystem.IsWindows())
        {
            return Directory.CreateDirectory(path);
        }

        bool existed = Directory.Exists(path);
        DirectoryInfo folder = Directory.CreateDirectory(path, Private);
        if (existed && folder.UnixFileMode != Private)
        {
            folder.UnixFileMode = Private;
        }

        return folder;
    }
}
