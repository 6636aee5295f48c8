using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Data.Readers;

namespace DistOpt.Storage;

/// <summary>A cluster's jobs name their data as <c>store:PATH</c>, and can reach nothing else on a silo.</summary>
internal static class StorePaths
{
    /// <summary>
    /// The files that paths, globs and folders name. Throws <see cref="InputException"/> unless all lie in the store.
    /// </summary>
    public static IReadOnlyList<string> Resolve(string root, IReadOnlyList<string> patterns)
    {
        List<string> files = [];
        foreach (string pattern in patterns)
        {
            string[] steps = StoreReference.IsInStore(pattern) ? pattern[StoreReference.Prefix.Length..].Split('/', '\\') : [""];
            if (steps[0].Length == 0 || steps.Contains("..") || pattern.Any(char.IsControl))
            {
                throw Outside(pattern);
            }

            // Links are sought before expanding too, so that no message tells what exists beyond one.
            string path = Path.Join([root, .. steps]);
            RefuseLinks(root, path, pattern);
            foreach (string file in TableSource.Expand([path]))
            {
                RefuseLinks(root, file, pattern);
                files.Add(file);
            }
        }

        return files;
    }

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

    private static InputException Outside(string pattern) => new(
        $"{MessageText.Quote(pattern)} is outside the cluster's store. "
        + "Upload the data, or name it as store:PATH, relative to the store and with no '..'.");
}
