using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistOpt.Core.Kernels;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Sends the rows of <paramref name="Node"/> whose bin of an input is in a set to the left. Split i makes nodes 2i + 1 and 2i + 2.
/// </summary>
internal readonly record struct RowSplit(int Node, int Input, BinSet LeftBins);

/// <summary>Which of some rows have reached each node of the tree that is being grown.</summary>
internal sealed unsafe class RowPartition
{
    private const int Group = 8;

    // For each set of a group's rows, as bits, the order of lanes that puts those rows first.
    private static readonly int[] Orders = CompressingOrders();

    private readonly RowRange[] _ranges;
    private readonly int[] _rows;
    private readonly List<(int Start, int Count)> _nodes = [];

    public RowPartition(RowRange[] ranges)
    {
        _ranges = ranges;
        _rows = new int[ranges.Sum(range => range.Count)];
        Reset();
    }

    public int Splits => _nodes.Count / 2;

    /// <summary>A leaf's rows ascend, so that they are read in the order of memory.</summary>
    public ReadOnlySpan<int> RowsOf(int node) => _rows.AsSpan(_nodes[node].Start, _nodes[node].Count);

    /// <summary>Puts all the rows back in the root.</summary>
    public void Reset()
    {
        int done = 0;
        foreach (RowRange range in _ranges)
        {
            Vectors.CountFrom(range.Start, _rows.AsSpan(done, range.Count));
            done += range.Count;
        }

        _nodes.Clear();
        _nodes.Add((0, _rows.Length));
    }

    /// <param name="split">The next split of the tree.</param>
    /// <param name="bins">Each row's bin of the split's input.</param>
    [MethodImpl(Lanes.Hot)]
    [SkipLocalsInit]
    public void Apply(in RowSplit split, byte[] bins)
    {
        byte* goesLeft = stackalloc byte[BinSet.Capacity];
        BinSet set = split.LeftBins;
        for (int word = 0; word < BinSet.Words; word++)
        {
            for (int shift = 0; shift < 32; shift += 4)
            {
                // The product spreads four bits over four bytes.
                *(uint*)(goesLeft + (32 * word) + shift) = (((set[word] >> shift) & 15) * 0x00204081) & 0x01010101;
            }
        }

        (int start, int count) = _nodes[split.Node];
        int[] rightRows = ArrayPool<int>.Shared.Rent(count + Group);
        nint left = 0, i = 0;
        fixed (int* all = _rows, right = rightRows, orders = Orders)
        fixed (byte* binOf = bins)
        {
            // Each row is written to both sides and kept on one, since a branch on the side would be mispredicted.
            int* rows = all + start;
            for (; Vector256.IsHardwareAccelerated && i + Group <= count; i += Group)
            {
                nuint sides = SidesOfFour(rows + i, binOf, goesLeft) + (16 * SidesOfFour(rows + i + 4, binOf, goesLeft));
                var group = Vector256.Load(rows + i);
                Vector256.ShuffleNative(group, Vector256.Load(orders + (Group * sides))).Store(rows + left);
                Vector256.ShuffleNative(group, Vector256.Load(orders + (Group * (sides ^ byte.MaxValue)))).Store(right + i - left);
                left += BitOperations.PopCount(sides);
            }

            for (; i < count; i++)
            {
                int row = rows[i];
                rows[left] = row;
                right[i - left] = row;
                left += goesLeft[binOf[(uint)row]];
            }
        }

        rightRows.AsSpan(0, count - (int)left).CopyTo(_rows.AsSpan(start + (int)left));
        ArrayPool<int>.Shared.Return(rightRows);
        _nodes.Add((start, (int)left));
        _nodes.Add((start + (int)left, count - (int)left));
    }

    [MethodImpl(Lanes.Inline)]
    private static nuint SidesOfFour(int* rows, byte* binOf, byte* goesLeft) =>
        goesLeft[binOf[(uint)rows[0]]] + (2u * goesLeft[binOf[(uint)rows[1]]])
        + (4 * (goesLeft[binOf[(uint)rows[2]]] + (2u * goesLeft[binOf[(uint)rows[3]]])));

    private static int[] CompressingOrders()
    {
        int[] orders = new int[Group << Group];
        for (int set = 0; set < 1 << Group; set++)
        {
            for (int rest = set, place = Group * set; rest != 0; rest &= rest - 1)
            {
                orders[place++] = BitOperations.TrailingZeroCount(rest);
            }
        }

        return orders;
    }
}
