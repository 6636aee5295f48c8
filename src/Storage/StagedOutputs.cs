using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>An attempt's outputs, in a private folder on its silo's own disk until they go to the store.</summary>
internal sealed class StagedOutputs(JobStore store, string id, long epoch) : IDisposable
{
    private readonly HashSet<string> _kept = [];

    public string Folder { get; } =
        TemporaryFile.CreatePrivateFolder(Path.Combine(store.ScratchFolder, $"distopt-outputs-{Guid.NewGuid():N}")).FullName;

    private FolderStore Staged => new(Folder);

    private string KeptFolder => $"{StoreLayout.Job(id)}/unfinished";

    /// <summary>Saves the files so far, which will not change, for any later attempt.</summary>
    public void Keep()
    {
        foreach (StoredObject output in Staged.List("").Where(output => _kept.Add(output.Key)))
        {
            Upload(output, KeptFolder);
        }
    }

    /// <summary>Brings in what earlier attempts kept.</summary>
    public void Restore()
    {
        foreach (StoredObject kept in store.Objects.List(KeptFolder).Where(kept => !kept.Key.EndsWith(".tmp", StringComparison.Ordinal)))
        {
            Staged.Put(kept.Key[(KeptFolder.Length + 1)..], store.Objects.Read(kept.Key) ?? throw new IOException($"{kept.Key} has gone"));
        }
    }

    // The result goes last, so if it exists the others do.
    public void Publish()
    {
        foreach (StoredObject output in Staged.List("").OrderBy(output => output.Key == JobOutputs.Result))
        {
            Upload(output, StoreLayout.Outputs(id, epoch));
        }
    }

    public void Dispose()
    {
        if (Directory.Exists(Folder))
        {
            Directory.Delete(Folder, recursive: true);
        }
    }

    private void Upload(StoredObject output, string folder)
    {
        using FileStream contents = File.OpenRead(Staged.Locate(output.Key));
        store.Objects.Put($"{folder}/{output.Key}", contents);
    }
}
