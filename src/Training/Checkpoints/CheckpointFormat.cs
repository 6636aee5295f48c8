using System.Buffers.Binary;
using System.IO.Hashing;

namespace DistOpt.Training.Checkpoints;

/// <summary>A checkpoint file: a signature, the version, the job's fingerprint, the state, and an XXH3 of all that.</summary>
internal static class CheckpointFormat
{
    public const int CurrentVersion = 3;

    private static ReadOnlySpan<byte> Signature => "DOPTCKPT"u8;

    public static void Write(Stream file, string fingerprint, byte[] state, int version = CurrentVersion)
    {
        using var head = new MemoryStream();
        using var writer = new BinaryWriter(head);
        writer.Write(Signature);
        writer.Write(version);
        writer.Write(fingerprint);
        writer.Write(state.Length);
        var hash = new XxHash3();
        foreach (byte[] part in new[] { head.ToArray(), state })
        {
            hash.Append(part);
            file.Write(part);
        }

        Span<byte> checksum = stackalloc byte[sizeof(ulong)];
        BinaryPrimitives.WriteUInt64LittleEndian(checksum, hash.GetCurrentHashAsUInt64());
        file.Write(checksum);
    }

    /// <summary>
    /// Null if the file is damaged. The checksum is tested first, so that damage is never taken for a newer version.
    /// </summary>
    public static (int Version, string Fingerprint, byte[] State)? Decode(byte[] file, string path)
    {
        int end = file.Length - sizeof(ulong);
        if (end < Signature.Length
            || !file.AsSpan().StartsWith(Signature)
            || XxHash3.HashToUInt64(file.AsSpan(0, end)) != BinaryPrimitives.ReadUInt64LittleEndian(file.AsSpan(end)))
        {
            return null;
        }

        using var reader = new BinaryReader(new MemoryStream(file, Signature.Length, end - Signature.Length));
        int version = reader.ReadInt32();
        return version <= CurrentVersion
            ? (version, reader.ReadString(), reader.ReadBytes(reader.ReadInt32()))
            : throw new InputException(
                $"The checkpoint {path} has format version {version}, from a newer DistOpt. Upgrade to resume it.");
    }
}
