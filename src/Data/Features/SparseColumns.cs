using System.IO.Compression;
using System.Runtime.InteropServices;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features;

/// <summary>
/// The sparse features that the training rows use. Each is divided by the power of two that brings it within [-1, 1], and is not
/// centred, so that zeros stay zeros.
/// </summary>
internal sealed record SparseColumns
{
    private const int LargestExponent = 1022;
    private const int PackedSize = sizeof(int) + sizeof(short);

    private readonly short[] _exponents;
    private readonly IndexMap _places = new();

    /// <param name="indices">Ascending.</param>
    /// <param name="exponents">From <see cref="ExponentFor"/>.</param>
    public SparseColumns(int[] indices, short[] exponents)
    {
        (Indices, _exponents) = (indices, exponents);
        for (int place = 0; place < indices.Length; place++)
        {
            _places[indices[place]] = place;
        }
    }

    /// <summary>As the file numbers them.</summary>
    public int[] Indices { get; }

    public int FirstFeature { get; init; }

    public static short ExponentFor(double largest) =>
        (short)Math.Clamp(Math.ILogB(largest) + (double.IsPow2(largest) ? 0 : 1), -LargestExponent, LargestExponent);

    /// <summary>Undoes <see cref="Pack"/>. Throws <see cref="InvalidDataException"/> if the bytes are not its work.</summary>
    public static SparseColumns Unpack(int count, byte[] packed)
    {
        // Deflate shrinks nothing more than 1,032 times, so a small file cannot ask for much memory.
        if (count is <= 0 or > Limits.SparseFeatures || (long)count * PackedSize > packed.Length * 1032L)
        {
            throw new InvalidDataException("The number of sparse features is out of range.");
        }

        byte[] bytes = new byte[count * PackedSize];
        using var stream = new ZLibStream(new MemoryStream(packed), CompressionMode.Decompress);
        bool valid = stream.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false) == bytes.Length && stream.ReadByte() < 0;
        int[] indices = MemoryMarshal.Cast<byte, int>(bytes)[..count].ToArray();
        short[] exponents = MemoryMarshal.Cast<byte, short>(bytes.AsSpan(count * sizeof(int))).ToArray();
        long index = -1;
        for (int place = 0; place < count; place++)
        {
            indices[place] = (int)(index += 1L + (uint)indices[place]);
        }

        valid &= index < int.MaxValue && !exponents.AsSpan().ContainsAnyExceptInRange<short>(-LargestExponent, LargestExponent);
        return valid ? new SparseColumns(indices, exponents) : throw new InvalidDataException("The sparse features are damaged.");
    }

    /// <summary>The place of a file's index among <see cref="Indices"/>, or -1.</summary>
    public int PlaceOf(int index) => _places[index];

    /// <summary>Only the features at these places, which ascend.</summary>
    public SparseColumns Keeping(int[] places) =>
        new(Array.ConvertAll(places, place => Indices[place]), Array.ConvertAll(places, place => _exponents[place]));

    public double Scale(int place) => BitConverter.Int64BitsToDouble((_exponents[place] + 1023L) << 52);

    /// <summary>The gaps between indices, then the exponents, deflated: a few kilobytes for a million binary features.</summary>
    public byte[] Pack()
    {
        int[] gaps = [.. Indices.Select((index, place) => place == 0 ? index : index - Indices[place - 1] - 1)];
        using var packed = new MemoryStream();
        using (var stream = new ZLibStream(packed, CompressionLevel.Optimal))
        {
            stream.Write([.. MemoryMarshal.AsBytes(gaps.AsSpan()), .. MemoryMarshal.AsBytes(_exponents.AsSpan())]);
        }

        return packed.ToArray();
    }
}
