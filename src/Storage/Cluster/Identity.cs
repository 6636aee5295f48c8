using System.Security.Cryptography;
using System.Text.Json;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage.Cluster;

/// <summary>A random name, by which a store or a cluster is told from any other.</summary>
internal sealed record Identity(int FormatVersion, string Id)
{
    private const int CurrentVersion = 1;
    private const string StoreKey = $"{StoreLayout.Cluster}/store.json";
    private const string ProbeKey = $"{StoreLayout.Cluster}/probe.json";

    public static string NewId() => RandomNumberGenerator.GetHexString(16, lowercase: true);

    public static byte[] ToBytes(string id) => JsonSerializer.SerializeToUtf8Bytes(new(CurrentVersion, id), StoreJson.Default.Identity);

    public static string? FromBytes(byte[]? bytes) =>
        bytes is null ? null : StoreJson.Read(bytes, StoreJson.Default.Identity, CurrentVersion, "The store").Id;

    /// <summary>Null if no cluster has used the store, or only silos of a version that gave it no identity.</summary>
    public static string? OfStore(IObjectStore objects) => FromBytes(objects.Read(StoreKey));

    /// <summary>Gives the store an identity, unless it has one, and checks that it can fence writers.</summary>
    public static string Establish(IObjectStore objects)
    {
        objects.PutIfAbsent(StoreKey, ToBytes(NewId()));
        string id = OfStore(objects) ?? throw new IOException($"{StoreKey} was written but cannot be read");
        objects.PutIfAbsent(ProbeKey, ToBytes(NewId()));
        return objects.PutIfAbsent(ProbeKey, ToBytes(NewId()))
            ? throw new IOException("The server ignores If-None-Match, without which two silos could overwrite each other's records")
            : id;
    }
}
