using System.Globalization;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage;

/// <summary>
/// A value that changes by compare-and-set, on a store that has only put-if-absent. Each version is an object of its own,
/// <c>FOLDER/NUMBER.json</c>, and whoever creates the next number wins. The version before the newest is kept too.
/// </summary>
internal sealed class VersionedObject(IObjectStore objects, string folder)
{
    private const string Extension = ".json";

    /// <summary>Newest first.</summary>
    public long[] Versions()
    {
        List<long> versions = [];
        foreach (StoredObject stored in objects.List(folder).Where(stored => stored.Key.EndsWith(Extension, StringComparison.Ordinal)))
        {
            if (long.TryParse(stored.Name[..^Extension.Length], CultureInfo.InvariantCulture, out long version))
            {
                versions.Add(version);
            }
        }

        return [.. versions.OrderDescending()];
    }

    /// <summary>Null if the version has been deleted since it was listed.</summary>
    public byte[]? Read(long version) => objects.Read(KeyOf(version));

    /// <summary>False if another writer has got to this version, or past it.</summary>
    public bool TryWrite(long version, byte[] contents)
    {
        if (!objects.PutIfAbsent(KeyOf(version), contents))
        {
            return false;
        }

        // A writer that is far behind finds its number free again, since old versions are deleted. Only a listing shows that.
        long[] versions = Versions();
        long newest = versions.Max();
        foreach (long old in versions.Where(other => other < newest - 1))
        {
            objects.Delete(KeyOf(old));
        }

        return newest == version;
    }

    public string KeyOf(long version) => string.Create(CultureInfo.InvariantCulture, $"{folder}/{version:D12}{Extension}");
}
