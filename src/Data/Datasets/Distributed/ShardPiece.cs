using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>
/// The encoded rows of one split, in the order of their shards, so that whoever writes a run of shards fetches one stretch of it.
/// It is a series of blocks: a shard's number, a length, and that many values of <see cref="ShardWriter"/>'s records.
/// </summary>
internal static class ShardPiece
{
    /// <summary>A section is fetched whole, so it ends at the first block that passes this size.</summary>
    private const int SectionBytes = 8 << 20;

    public static PieceSection[] Write(string name, Stream piece, ShardWriter?[] writers, int shardsPerRun)
    {
        List<PieceSection> sections = [];
        var hash = new XxHash3();
        long start = 0, end = 0;
        foreach ((int part, ShardWriter? writer) in writers.Index())
        {
            for (int first = 0; first < writer?.Plan.Shards; first += shardsPerRun)
            {
                for (int shard = first; shard < Math.Min(first + shardsPerRun, writer.Plan.Shards); shard++)
                {
                    writer.Export(shard, records =>
                    {
                        Append([shard, records.Length]);
                        Append(records);
                        EndSection((Part)part, first, SectionBytes);
                    });
                }

                EndSection((Part)part, first, leastBytes: 1);
            }
        }

        return [.. sections];

        void Append(ReadOnlySpan<int> values)
        {
            ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(values);
            piece.Write(bytes);
            hash.Append(bytes);
            end += bytes.Length;
        }

        void EndSection(Part part, int firstShard, int leastBytes)
        {
            if (end - start >= leastBytes)
            {
                sections.Add(new PieceSection(name, part, firstShard, start, (int)(end - start), hash.GetCurrentHashAsUInt64()));
                hash.Reset();
                start = end;
            }
        }
    }

    public static void Read(ReadOnlySpan<int> section, ShardWriter writer)
    {
        while (section is [int shard, int length, .. ReadOnlySpan<int> rest])
        {
            writer.Import(shard, rest[..length]);
            section = rest[length..];
        }
    }
}
