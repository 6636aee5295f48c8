using System.Globalization;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;

namespace DistOpt.Storage.Uploads;

/// <summary>
/// Each piece is an object, too small to be a part of a multipart upload. The silo that commits joins them on its own disk.
/// </summary>
internal sealed class BucketStaging(IObjectStore objects, string scratchFolder) : IUploadStaging
{
    public bool Write(Guid upload, long offset, byte[] piece)
    {
        objects.Put(string.Create(CultureInfo.InvariantCulture, $"{FolderOf(upload)}/{offset:D15}"), piece);
        return true;
    }

    public bool Publish(Guid upload, string sha256, string key)
    {
        using FileStream whole = TemporaryFile.Create(scratchFolder);
        foreach (StoredObject piece in objects.List(FolderOf(upload)))
        {
            objects.CopyTo(piece.Key, whole);
        }

        if (!UploadStore.Matches(whole, sha256))
        {
            return false;
        }

        objects.Put(key, whole);
        return true;
    }

    public void Discard(Guid upload) => objects.DeleteFolder(FolderOf(upload));

    private static string FolderOf(Guid upload) => $"{StoreLayout.Incoming}/{upload:N}";
}
