using DistOpt.Data.ObjectStores;

namespace DistOpt.Data.Readers.Files;

/// <summary>Looks at what lies around a data file, on a disk or in a bucket. A folder's path ends in its separator.</summary>
internal static class Folders
{
    private const int MostListed = 10_000;

    /// <summary>The folder that holds a file or another folder; null above the root.</summary>
    public static string? Parent(string path)
    {
        if (S3Address.Matches(path))
        {
            return S3Address.Parse(path).Key == "" ? null : path[..(path.LastIndexOf('/', path.Length - 2) + 1)];
        }

        string? folder = Path.GetDirectoryName(Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)));
        return folder is null || Path.EndsInDirectorySeparator(folder) ? folder : folder + Path.DirectorySeparatorChar;
    }

    /// <summary>The first entries whose paths from the folder start so, such as "metadata/" or "_started_". None if it is closed.</summary>
    public static string[] List(string folder, string start)
    {
        if (S3Address.Matches(folder))
        {
            return S3Files.List(folder, start, MostListed);
        }

        try
        {
            string inner = start[..(start.LastIndexOf('/') + 1)];
            return !Directory.Exists(folder + inner) ? [] :
            [
                .. Directory.EnumerateFileSystemEntries(folder + inner, start[inner.Length..] + "*").Take(MostListed)
                    .Select(entry => inner + Path.GetFileName(entry)).DefaultIfEmpty(inner),
            ];
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
