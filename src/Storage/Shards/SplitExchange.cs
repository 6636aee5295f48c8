using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;

namespace DistOpt.Storage.Shards;

/// <summary>What the silos pass to each other while they read for one attempt at a job.</summary>
/// <param name="store">The cluster's.</param>
/// <param name="id">The job.</param>
/// <param name="epoch">The attempt.</param>
/// <param name="destination">The key of the folder into which files are published.</param>
internal sealed class SplitExchange(JobStore store, string id, long epoch, string destination) : ISplitExchange
{
    public string ScratchFolder => store.Objects is FolderStore shared ? shared.CreateFolder(Folder) : store.ScratchFolder;

    private string Folder => StoreLayout.Scratch(id, epoch);

    /// <summary>Makes it that of a later attempt to prepare the job.</summary>
    public void MoveTo(long later) => (epoch, destination) = (later, StoreLayout.Prepared(id, later));

    // In a folder nothing waits for the disk: checksums show damage, and all of this can be made again.
    public void Put(string name, Action<Stream> write)
    {
        if (store.Objects is FolderStore)
        {
            AtomicFile.Write(Path.Combine(ScratchFolder, name), write, durable: false);
            return;
        }

        using FileStream contents = TemporaryFile.Create(ScratchFolder);
        write(contents);
        contents.Position = 0;
        store.Objects.Put($"{Folder}/{name}", contents);
    }

    public byte[] Read(string name, long offset = 0, int length = int.MaxValue) =>
        store.Objects.Read($"{Folder}/{name}", offset, length) ?? throw new ExchangeLostException($"Its scratch file {name} is missing.");

    public T Publish<T>(Func<string, T> write) => store.Prepared.Add(id, epoch, destination, write, CancellationToken.None);

    public void Fetch(string name, string path)
    {
        using FileStream copy = File.Create(path);
        if (!store.Objects.CopyTo($"{destination}/{name}", copy))
        {
            throw new ExchangeLostException($"Its prepared file {name} is missing.");
        }
    }

    public void Clear() => store.Objects.DeleteFolder(Folder);
}
