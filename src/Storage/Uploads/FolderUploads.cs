using System.Security.Cryptography;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;

namespace DistOpt.Storage.Uploads;

/// <summary>Pieces are written into one file, which is then renamed.</summary>
internal sealed class FolderUploads(FolderStore folder) : UploadStore(folder)
{
    protected override bool TryWrite(Guid upload, long offset, byte[] piece)
    {
        folder.CreateFolder(StoreLayout.Incoming);
        using var part = new FileStream(
            folder.Locate(KeyOf(upload)), FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        if (offset > part.Length)
        {
            return false;
        }

        part.Position = offset;
        part.Write(piece);
        return true;
    }

    protected override bool Publish(Guid upload, string sha256, string key)
    {
        if (folder.Find(KeyOf(upload)) is null)
        {
            return false;
        }

        string path = folder.Locate(KeyOf(upload));
        using (var part = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 1 << 20))
        {
            if (!Matches(part, sha256))
            {
                return false;
            }
        }

        folder.MoveIn(path, key);
        return true;
    }

    protected override bool TryCopy(StoredObject source, string sha256, string key)
    {
        using FileStream copy = TemporaryFile.Create(folder.CreateFolder(StoreLayout.Incoming));
        if (!folder.CopyTo(source.Key, copy) || !Matches(copy, sha256))
        {
            return false;
        }

        copy.Position = 0;
        folder.Put(key, copy);
        return true;
    }

    protected override void Discard(Guid upload) => folder.Delete(KeyOf(upload));

    private static bool Matches(Stream contents, string sha256)
    {
        contents.Position = 0;
        return Convert.ToHexStringLower(SHA256.HashData(contents)) == sha256;
    }

    private static string KeyOf(Guid upload) => $"{StoreLayout.Incoming}/{upload:N}.part";
}
