using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Uploads;

/// <summary>Where an upload's pieces gather. They may arrive through any silo, and more than once.</summary>
internal interface IUploadStaging
{
    /// <summary>False if the piece is known to leave a gap.</summary>
    bool Write(Guid upload, long offset, byte[] piece);

    /// <summary>Stores the pieces as one object, unless they are known not to match the hash.</summary>
    bool Publish(Guid upload, string sha256, string key);

    /// <summary>The same for an earlier upload, under another name.</summary>
    bool TryCopy(StoredObject source, string sha256, string key);

    void Discard(Guid upload);
}
