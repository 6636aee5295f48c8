using System.Numerics;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>Some or all of a file's rows.</summary>
/// <param name="File">The file's place among those of its source.</param>
/// <param name="Range">Null for the whole file.</param>
internal readonly record struct FilePart(int File, TableRange? Range);

/// <summary>What a file holds, as far as cutting it goes.</summary>
/// <param name="Bytes">Its length.</param>
/// <param name="Ranges">Empty if it cannot be cut.</param>
internal sealed record FileCut(long Bytes, TableRange[] Ranges);

/// <summary>Consecutive rows of the input, which one silo reads. The data alone fixes the splits, never the cluster.</summary>
/// <param name="Role"><see cref="Split.TrainName"/> or <see cref="Split.TestName"/>: which files they come from.</param>
/// <param name="Number">From 0 in each role.</param>
/// <param name="Key">Its <see cref="KeyAt"/>.</param>
/// <param name="Parts">In order.</param>
/// <param name="Bytes">About how much of the files they cover.</param>
internal sealed record InputSplit(string Role, int Number, long Key, FilePart[] Parts, long Bytes)
{
    public const long UsualBytes = 16 << 20;

    // Splits double in size after each 2^7 of them, so that a terabyte has about 1,300 and none is more than a 128th of a large input.
    private const int SplitsPerDoublingLog2 = 7;

    /// <summary>Names the split in which a range starts, from its place in all the files laid end to end.</summary>
    /// <param name="position">The length of the files before its own, plus its <see cref="TableRange.Offset"/>.</param>
    /// <param name="splitBytes">The size of the first splits.</param>
    public static long KeyAt(long position, long splitBytes)
    {
        long unit = position / splitBytes;
        int dropped = Math.Max(BitOperations.Log2((ulong)unit) - SplitsPerDoublingLog2, 0);
        return unit >> dropped << dropped;
    }

    public static InputSplit[] Of(string role, IEnumerable<FileCut> files, long splitBytes)
    {
        List<(long Position, List<FilePart> Parts)> splits = [];
        long bytesBefore = 0;
        foreach ((int file, FileCut cut) in files.Index())
        {
            foreach (TableRange? range in cut.Ranges.Select(range => (TableRange?)range).DefaultIfEmpty())
            {
                long position = bytesBefore + (range?.Offset ?? 0);
                if (splits.Count == 0 || KeyAt(position, splitBytes) != KeyAt(splits[^1].Position, splitBytes))
                {
                    splits.Add((position, []));
                }

                List<FilePart> parts = splits[^1].Parts;
                if (parts is [.., { Range: { } earlier } last] && last.File == file)
                {
                    parts[^1] = last with { Range = earlier with { End = range!.Value.End } };
                }
                else
                {
                    parts.Add(new FilePart(file, range));
                }
            }

            bytesBefore += cut.Bytes;
        }

        long Start(int split) => split == 0 ? 0 : split == splits.Count ? bytesBefore : splits[split].Position;
        return [.. splits.Select((split, number) =>
            new InputSplit(role, number, KeyAt(split.Position, splitBytes), [.. split.Parts], Start(number + 1) - Start(number)))];
    }
}
