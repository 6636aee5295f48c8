using System.Text;
using DistOpt.Contracts.Jobs;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Uploads;

/// <summary>
/// Each piece is a part of one multipart upload, which the server then copies to its place. No silo reads the file back, so its hash is
/// taken on trust: each piece had a checksum, and whoever computed the hash is a silo or an administrator.
/// </summary>
internal sealed class BucketUploads(S3Store bucket) : UploadStore(bucket)
{
    /// <summary>The upload's id is written again after this many pieces, so that no sweep takes a slow upload for a dead one.</summary>
    private const int PiecesBetweenSigns = 16;

    protected override bool TryWrite(Guid upload, long offset, byte[] piece)
    {
        (long index, long misplaced) = Math.DivRem(offset, ClusterLimits.PieceBytes);
        if (index >= S3Upload.MostParts)
        {
            throw new InputException(
                $"A bucket takes uploads of at most {S3Upload.MostParts * (long)ClusterLimits.PieceBytes >> 30} GB. Split the file.");
        }

        if (misplaced != 0 || (Find(upload) ?? (index == 0 ? bucket.Upload(DataOf(upload)) : null)) is not { } parts)
        {
            return false;
        }

        if (index % PiecesBetweenSigns == 0)
        {
            bucket.Put(IdOf(upload), Encoding.UTF8.GetBytes(parts.Id));
        }

        if (piece.Length > 0 || index == 0)
        {
            parts.Put((int)index + 1, new MemoryStream(piece), piece.Length);
        }

        return true;
    }

    protected override bool Publish(Guid upload, string sha256, string key)
    {
        if (bucket.Find(DataOf(upload)) is null && Find(upload)?.Complete() != true)
        {
            return false;
        }

        return TryCopy(bucket.Find(DataOf(upload)) ?? throw new IOException($"{DataOf(upload)} has gone"), sha256, key);
    }

    protected override bool TryCopy(StoredObject source, string sha256, string key)
    {
        bucket.CopyObject(source, key);
        return true;
    }

    protected override void Discard(Guid upload)
    {
        Find(upload)?.Abort();
        bucket.Delete(DataOf(upload));
        bucket.Delete(IdOf(upload));
    }

    private static string DataOf(Guid upload) => $"{StoreLayout.Incoming}/{upload:N}/data";

    private static string IdOf(Guid upload) => $"{StoreLayout.Incoming}/{upload:N}/id";

    private S3Upload? Find(Guid upload) =>
        bucket.Read(IdOf(upload)) is { } id ? bucket.Upload(DataOf(upload), Encoding.UTF8.GetString(id)) : null;
}
