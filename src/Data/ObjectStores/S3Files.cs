using System.Text.RegularExpressions;
using DistOpt.Core;

namespace DistOpt.Data.ObjectStores;

/// <summary>Data files named by <c>s3://</c> paths.</summary>
internal static class S3Files
{
    /// <summary>The objects that a key, a folder or a glob names, in the order of their keys.</summary>
    /// <param name="pattern">An <c>s3://</c> path.</param>
    /// <param name="isAside">
    /// Given a step of a key and the pattern's last step, whether the object is no data, as <c>_SUCCESS</c> is not.
    /// </param>
    /// <param name="inspect">Is shown the folder that is searched, and every key that was listed, whether it is data or not.</param>
    public static string[] Expand(string pattern, Func<string, string, bool> isAside, Action<string, IEnumerable<string>> inspect) =>
        Reading(pattern, (bucket, key) => Match(bucket, key, pattern, isAside, inspect));

    /// <summary>The first keys, from the folder on, that start so. None where the job may not list them.</summary>
    public static string[] List(string folder, string start, int most) => Reading(folder, (bucket, key) =>
        UnlessDenied(() => bucket.ListStartingWith(key + start, most).Select(stored => stored.Key[key.Length..]).ToArray()) ?? []);

    /// <summary>An object as a scratch file, which goes when it is closed, and the ETag of the version that it is filled from.</summary>
    public static (S3Download Download, string Version) Open(string path) => Reading(path, (bucket, key) =>
    {
        (long length, string version) = bucket.Describe(key)
            ?? throw new InputException($"There is no object {MessageText.Printable(path)}.");
        var download = new S3Download(
            length, (start, end, destination) => Reading(path, (_, _) => bucket.Copy(key, start, end, destination, version)));
        return (download, version);
    });

    private static string[] Match(
        S3Store bucket, string key, string pattern, Func<string, string, bool> isAside, Action<string, IEnumerable<string>> inspect)
    {
        // A policy for loans/* denies a look at the bare key loans, and still lets the folder be listed.
        if (key.Length > 0 && !key.EndsWith('/') && UnlessDenied(() => bucket.Find(key)) is not null)
        {
            return [pattern];
        }

        string glob = key.AsSpan().ContainsAny('*', '?') ? key : S3Address.Parse(pattern).Folder + "**/*";
        string start = glob[..glob.AsSpan().IndexOfAny('*', '?')];
        string wanted = glob.Split('/')[^1] is { Length: > 0 } name and not "**" ? name : "*";
        Regex matcher = Compile(glob);
        IReadOnlyList<StoredObject> listed = bucket.ListStartingWith(start);
        inspect(bucket.Locate(start[..(start.LastIndexOf('/') + 1)]), listed.Select(stored => stored.Key));
        string[] files =
        [
            .. from stored in listed
               let steps = stored.Key[(start.LastIndexOf('/') + 1)..].Split('/', StringSplitOptions.RemoveEmptyEntries)
               where matcher.IsMatch(stored.Key) && !steps.Any(step => isAside(step, wanted))
               select bucket.Locate(stored.Key),
        ];
        return files.Length > 0 ? files : throw new InputException($"{MessageText.Printable(pattern)} matches no object.");
    }

    private static T? UnlessDenied<T>(Func<T?> look)
    {
        try
        {
            return look();
        }
        catch (UnauthorizedAccessException)
        {
            return default;
        }
    }

    private static T Reading<T>(string path, Func<S3Store, string, T> read)
    {
        S3Address address = S3Address.Parse(path);
        try
        {
            return read(new S3Store(S3Clients.Shared, address with { Key = "" }), address.Key);
        }
        catch (UnauthorizedAccessException failure)
        {
            throw new InputException($"Cannot read {MessageText.Printable(path)}: {failure.Message}. Check the AWS_* settings.", failure);
        }
        catch (MissingBucketException failure)
        {
            throw new InputException($"There is no bucket {MessageText.Quote(address.Bucket)}.", failure);
        }
    }

    // '**' stands for any folders, '*' for any part of a name, and '?' for one character.
    private static Regex Compile(string glob)
    {
        string expression = Regex.Escape(glob.EndsWith('/') ? glob + "**" : glob)
            .Replace(@"\*\*/", "(.*/)?", StringComparison.Ordinal)
            .Replace(@"\*\*", ".*", StringComparison.Ordinal)
            .Replace(@"\*", "[^/]*", StringComparison.Ordinal)
            .Replace(@"\?", "[^/]", StringComparison.Ordinal);
        return new Regex($@"\A{expression}\z", RegexOptions.NonBacktracking | RegexOptions.Singleline);
    }
}
