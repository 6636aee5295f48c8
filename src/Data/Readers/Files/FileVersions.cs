using System.Collections.Concurrent;
using DistOpt.Core;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Files;

/// <summary>
/// The version of each file that a job reads. A file is opened many times, and on many silos, so one that is replaced meanwhile would
/// give a mixture of its versions.
/// </summary>
internal sealed class FileVersions
{
    private readonly ConcurrentDictionary<string, string> _versions = [];

    /// <summary>Takes the files' present versions, or throws <see cref="InputException"/> for one that had another before.</summary>
    public void Pin(IEnumerable<string> paths)
    {
        foreach ((string path, string? version) in Pipeline.Map(paths, path => (path, VersionOf(path))))
        {
            Pin(path, version);
        }
    }

    /// <summary>Likewise for a file that is open.</summary>
    public void Pin(InputFile file) => Pin(file.Path, file.Version);

    private static string? VersionOf(string path)
    {
        using var file = InputFile.Open(path);
        return file.Version;
    }

    private void Pin(string path, string? version)
    {
        if (version is not null && _versions.GetOrAdd(path, version) != version)
        {
            throw new InputException(
                $"{MessageText.Printable(Path.GetFileName(path))} was replaced or changed while the job was reading it. "
                + "Run the job again once the file is settled.");
        }
    }
}
