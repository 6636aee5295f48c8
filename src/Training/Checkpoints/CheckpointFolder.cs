using System.Globalization;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Training.Checkpoints;

/// <summary>
/// A job's two latest checkpoints. Each is written whole or not at all; if the newest is damaged, the one before is used.
/// </summary>
/// <param name="store">A folder or a bucket.</param>
/// <param name="folder">The key under which they lie; empty for the store's root.</param>
/// <param name="fingerprint">A hash of the job and its data: state is restored into no other job.</param>
/// <param name="epoch">Grows each time another coordinator takes the job over. Files of a later epoch always count as newer.</param>
internal sealed class CheckpointFolder(IObjectStore store, string folder, string fingerprint, long epoch)
{
    private const string Extension = ".checkpoint";
    private const int HeaderRoom = 256;

    private readonly List<string> _damaged = [];
    private string? _lastGood;

    /// <summary>Checkpoints in a local folder, which the first save creates.</summary>
    public CheckpointFolder(string folder, string fingerprint, long epoch = 0)
        : this(new FolderStore(folder), "", fingerprint, epoch)
    {
    }

    /// <summary>The files that <see cref="LoadNewest"/> passed over.</summary>
    public IReadOnlyList<string> Damaged => _damaged;

    /// <summary>Whether <see cref="LoadNewest"/> found the state of fitting methods that no longer exist, and so gave none.</summary>
    public bool IsOfEarlierMethod { get; private set; }

    /// <summary>Throws <see cref="FencedException"/>, and changes nothing, once a later epoch has saved.</summary>
    public void Save(byte[] state)
    {
        List<Entry> earlier = NewestFirst();
        Entry newest = earlier.FirstOrDefault();
        if (newest.Epoch > epoch)
        {
            throw new FencedException(epoch, newest.Epoch);
        }

        string key = string.Create(CultureInfo.InvariantCulture, $"{folder}/{epoch:D6}-{newest.Number + 1:D9}{Extension}").TrimStart('/');
        using var contents = new MemoryStream(state.Length + HeaderRoom);
        CheckpointFormat.Write(contents, fingerprint, state);
        contents.Position = 0;
        store.Put(key, contents);

        // The one to keep is the last known to be whole, which need not be the last by name.
        foreach (Entry entry in earlier.Where(entry => entry.Key != _lastGood))
        {
            store.Delete(entry.Key);
        }

        _lastGood = key;
    }

    /// <summary>The newest whole state, or null if there is none.</summary>
    /// <exception cref="InputException">It belongs to another job or other data, or comes from a newer version.</exception>
    public byte[]? LoadNewest()
    {
        _damaged.Clear();
        foreach (Entry entry in NewestFirst().Where(entry => entry.Key.EndsWith(Extension, StringComparison.Ordinal)))
        {
            if (Read(entry.Key) is not (int version, string owner, byte[] state))
            {
                _damaged.Add(store.Locate(entry.Key));
                continue;
            }

            (_lastGood, IsOfEarlierMethod) = (entry.Key, version < CheckpointFormat.CurrentVersion);
            return IsOfEarlierMethod ? null
                : owner == fingerprint ? state
                : throw new InputException(
                    $"Cannot resume from {store.Locate(folder)}: the job or its data has changed since. "
                    + "Undo the change, or train without --resume.");
        }

        return null;
    }

    // One that is gone has just been replaced by a stale coordinator.
    private (int Version, string Fingerprint, byte[] State)? Read(string key) =>
        store.Read(key) is { } contents ? CheckpointFormat.Decode(contents, store.Locate(key)) : null;

    // Includes the temporary files of saves that a kill cut off, so that the next save clears them away.
    private List<Entry> NewestFirst()
    {
        List<Entry> entries = [];
        foreach (StoredObject file in store.List(folder).Where(file => file.Name.Contains(Extension, StringComparison.Ordinal)))
        {
            if (file.Name.Split('-', '.') is [string first, string second, ..]
                && long.TryParse(first, CultureInfo.InvariantCulture, out long writtenIn)
                && long.TryParse(second, CultureInfo.InvariantCulture, out long number))
            {
                entries.Add(new Entry(file.Key, writtenIn, number));
            }
        }

        entries.Sort((a, b) => a.Epoch == b.Epoch ? b.Number.CompareTo(a.Number) : b.Epoch.CompareTo(a.Epoch));
        return entries;
    }

    private readonly record struct Entry(string Key, long Epoch, long Number);
}
