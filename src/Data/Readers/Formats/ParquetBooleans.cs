using System.IO.Compression;
using Parquet.Meta;
using Encoding = Parquet.Meta.Encoding;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// Reads columns of booleans, as labels often are. Parquet.Net 6.1 cannot read their run-length encoding, which writers of version
/// 2 pages use. The layout is that of parquet-format's Encodings.md and parquet.thrift.
/// </summary>
internal static class ParquetBooleans
{
    private const int MostPageBytes = 1 << 28;

    // A page header's fields.
    private const int UnpackedSize = 2;
    private const int PackedSize = 3;
    private const int ValuesV1 = 51;
    private const int EncodingV1 = 52;
    private const int LevelEncoding = 53;
    private const int ValuesV2 = 81;
    private const int EncodingV2 = 84;
    private const int DefinitionBytes = 85;
    private const int RepetitionBytes = 86;
    private const int IsCompressed = 87;

    public static bool CanUnpack(ColumnMetaData column) => column.Codec is not (CompressionCodec.LZO or CompressionCodec.LZ4);

    public static bool?[] Read(Stream file, ColumnMetaData column, bool optional, long rows)
    {
        bool?[] cells = new bool?[rows];
        using var reader = new BinaryReader(new BufferedStream(file));
        reader.BaseStream.Position = column.DataPageOffset;
        for (int done = 0; done < cells.Length;)
        {
            Dictionary<int, long> header = Thrift.ReadStruct(reader);
            int count = checked((int)(header.TryGetValue(ValuesV2, out long values) ? values : header[ValuesV1]));
            ReadPage(reader, header, column.Codec, optional, cells.AsSpan(done, count));
            done += count;
        }

        return cells;
    }

    private static void ReadPage(
        BinaryReader file, Dictionary<int, long> header, CompressionCodec codec, bool optional, Span<bool?> cells)
    {
        int Size(int field) => header.GetValueOrDefault(field) is >= 0 and <= MostPageBytes and long size
            ? (int)size
            : throw new InvalidDataException("A page's size is out of range");

        // Version 2 keeps the levels outside the compressed part; version 1 has them inside, after their length.
        file.ReadBytes(Size(RepetitionBytes));
        byte[] levels = file.ReadBytes(Size(DefinitionBytes));
        int outside = Size(RepetitionBytes) + Size(DefinitionBytes);
        byte[] packed = file.ReadBytes(Size(PackedSize) - outside);
        bool isPacked = packed.Length > 0 && header.GetValueOrDefault(IsCompressed, 1) == 1;
        using var page =
            new BinaryReader(new MemoryStream(isPacked ? Unpack(packed, Size(UnpackedSize) - outside, codec) : packed));
        levels = optional && header.ContainsKey(ValuesV1) ? page.ReadBytes(Math.Min(page.ReadInt32(), Size(UnpackedSize))) : levels;

        bool[] present = new bool[cells.Length];
        Array.Fill(present, true);
        ReadRuns(new BinaryReader(new MemoryStream(levels)), optional ? present : []);
        int filled = present.AsSpan().Count(true);
        var encoding = (Encoding)(header.TryGetValue(EncodingV2, out long code) ? code : header[EncodingV1]);
        bool hasOldLevels = optional && header.GetValueOrDefault(LevelEncoding) == (long)Encoding.BIT_PACKED;
        bool[] values = hasOldLevels || encoding is not (Encoding.PLAIN or Encoding.RLE)
            ? throw new NotSupportedException("Its encoding is obsolete")
            : new bool[filled];
        if (encoding == Encoding.PLAIN)
        {
            ReadBits(page, values);
        }
        else
        {
            page.ReadBytes(sizeof(int));
            ReadRuns(page, values);
        }

        for (int cell = 0, next = 0; cell < cells.Length; cell++)
        {
            cells[cell] = present[cell] ? values[next++] : null;
        }
    }

    // Each run is either one value repeated or groups of eight bits.
    private static void ReadRuns(BinaryReader runs, Span<bool> bits)
    {
        while (!bits.IsEmpty)
        {
            long head = runs.Read7BitEncodedInt64();
            bool repeats = (head & 1) == 0;
            Span<bool> run = bits[..(int)Math.Clamp(repeats ? head >> 1 : (head >> 1) * 8, 0, bits.Length)];
            if (repeats)
            {
                run.Fill((runs.ReadByte() & 1) == 1);
            }
            else
            {
                ReadBits(runs, run);
            }

            bits = bits[run.Length..];
        }
    }

    private static void ReadBits(BinaryReader packed, Span<bool> bits)
    {
        for (int i = 0, current = 0; i < bits.Length; i++)
        {
            current = i % 8 == 0 ? packed.ReadByte() : current >> 1;
            bits[i] = (current & 1) == 1;
        }
    }

    private static byte[] Unpack(byte[] packed, int size, CompressionCodec codec)
    {
        byte[] bytes = new byte[size];
        using Stream? stream = codec switch
        {
            CompressionCodec.UNCOMPRESSED => new MemoryStream(packed),
            CompressionCodec.GZIP => new GZipStream(new MemoryStream(packed), CompressionMode.Decompress),
            CompressionCodec.BROTLI => new BrotliStream(new MemoryStream(packed), CompressionMode.Decompress),
            CompressionCodec.ZSTD => new ZstdSharp.DecompressionStream(new MemoryStream(packed)),
            _ => null,
        };
        int written = stream?.ReadAtLeast(bytes, size) ?? codec switch
        {
            CompressionCodec.SNAPPY => Snappier.Snappy.Decompress(packed, bytes),
            CompressionCodec.LZ4_RAW => K4os.Compression.LZ4.LZ4Codec.Decode(packed, bytes),
            _ => throw new NotSupportedException($"Its codec is {codec}"),
        };
        return written == size ? bytes : throw new InvalidDataException("A page has the wrong size");
    }
}
