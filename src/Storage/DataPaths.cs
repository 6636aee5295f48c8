using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Readers;

namespace DistOpt.Storage;

/// <summary>A cluster's jobs read <c>store:PATH</c> and the S3 prefixes that the operator allows, and nothing else on a silo.</summary>
internal sealed class DataPaths(IObjectStore objects, IReadOnlyList<S3Address> allowed)
{
    private const int UploadLookups = 5;

    private static readonly TimeSpan LookupDelay = TimeSpan.FromMilliseconds(400);

    /// <summary>
    /// The files that paths, globs and folders name. Throws <see cref="InputException"/> unless the job may read them all.
    /// </summary>
    /// <param name="patterns">As a job gives them.</param>
    /// <param name="restricted">Whether to keep the job out of other jobs' files, and of uploads whose hash it does not give.</param>
    public IReadOnlyList<string> Resolve(IReadOnlyList<string> patterns, bool restricted = false)
    {
        List<string> files = [];
        foreach (string pattern in patterns)
        {
            IReadOnlyList<string> found = S3Address.Matches(pattern) ? ResolveInBucket(pattern) : ResolveInStore(pattern);
            if (restricted && UploadReference.Parse(pattern) is null && found.Any(IsPrivate))
            {
                throw new InputException(
                    $"{MessageText.Quote(pattern)} names files of other jobs, which only an administrator may read. Upload the data.");
            }

            files.AddRange(found);
        }

        return files;
    }

    /// <summary>Names a file that <see cref="Resolve"/> gave, for a silo that may have the store mounted elsewhere.</summary>
    public string ReferenceTo(string file) =>
        objects is FolderStore folder && !S3Address.Matches(file) ? StoreReference.Prefix + Path.GetRelativePath(folder.Root, file) : file;

    /// <summary>The inverse of <see cref="ReferenceTo"/>. It checks nothing.</summary>
    public string Locate(string reference) =>
        StoreReference.IsInStore(reference) ? objects.Locate(reference[StoreReference.Prefix.Length..]) : reference;

    private static InputException Outside(string pattern) => new(
        $"{MessageText.Quote(pattern)} is outside the cluster's store. "
        + "Upload the data, or name it as store:PATH, relative to the store and with no '..'.");

    private static void RefuseLinks(string root, string path, string pattern)
    {
        path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        for (string? step = path; step != root; step = Path.GetDirectoryName(step))
        {
            if (step is null)
            {
                throw Outside(pattern);
            }

            if (new FileInfo(step).LinkTarget is not null)
            {
                throw new InputException(
                    $"{MessageText.Quote(pattern)} goes through a link, which could lead out of the store. Copy the data in.");
            }
        }
    }

    private bool IsPrivate(string file)
    {
        string path = objects is FolderStore && !S3Address.Matches(file) ? Path.GetFullPath(file) : file;
        string[] folders = [StoreLayout.Cluster, StoreLayout.Jobs, StoreLayout.Uploads, StoreLayout.Incoming];
        return folders.Any(folder => path.StartsWith(objects.Locate(folder + "/"), StringComparison.OrdinalIgnoreCase));
    }

    private IReadOnlyList<string> ResolveInBucket(string pattern)
    {
        S3Address address = S3Address.Parse(pattern);
        IEnumerable<S3Address> readable = objects is S3Store ? allowed.Append(S3Address.Parse(objects.Locate(""))) : allowed;
        return readable.Any(prefix => prefix.Contains(address))
            ? TableSource.Expand([pattern])
            : throw new InputException(
                $"{MessageText.Quote(pattern)} is outside the cluster's store, and under no prefix that the silos allow. "
                + "Ask the operator to add it to --allow-data.");
    }

    private IReadOnlyList<string> ResolveInStore(string pattern)
    {
        string[] steps = StoreReference.IsInStore(pattern) ? pattern[StoreReference.Prefix.Length..].Split('/', '\\') : [""];
        if (steps[0].Length == 0 || steps.Contains("..") || pattern.Any(char.IsControl))
        {
            throw Outside(pattern);
        }

        string key = string.Join('/', steps.Where(step => step is not ("." or "")));
        if (objects is not FolderStore folder)
        {
            return TableSource.Expand([objects.Locate(key)]);
        }

        // Links are sought before expanding too, so that no message tells what exists beyond one.
        RefuseLinks(folder.Root, folder.Locate(key), pattern);
        AwaitUpload(folder, key, pattern);
        IReadOnlyList<string> files = TableSource.Expand([folder.Locate(key)]);
        foreach (string file in files)
        {
            RefuseLinks(folder.Root, file, pattern);
        }

        return files;
    }

    // On a network file system, a file that was uploaded through another machine may take a moment to show here.
    private static void AwaitUpload(FolderStore folder, string key, string pattern)
    {
        bool isUpload = UploadReference.Parse(pattern) is { Name: [_, ..] name } && !name.AsSpan().ContainsAny('*', '?');
        for (int lookup = 1; folder.Find(key) is null && isUpload && lookup < UploadLookups; lookup++)
        {
            Thread.Sleep(LookupDelay);
        }
    }
}
