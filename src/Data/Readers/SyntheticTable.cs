using System.Buffers.Text;
using System.Runtime.CompilerServices;
using System.Text;
using DistOpt.Core.Sampling;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers;

/// <summary>
/// Makes CSV data to try things on. A row of a group with offset t in [−½, ½] has x = z + t·(0.8 u + 1.5 v), where z is noise of
/// unit variance and u and v are orthogonal unit vectors; its label is 1 with probability σ(3 ⟨u, x⟩ − 1). So base rates differ,
/// the features reveal the group, and a bound on the gap between groups binds.
/// </summary>
internal sealed class SyntheticTable
{
    private const int Scale = 10_000;
    private const int BlockCells = 1 << 16;
    private const int WidestCell = 16;

    private readonly int _groups;
    private readonly ulong _seed;
    private readonly double[] _rule;
    private readonly double[] _shift;

    public SyntheticTable(int features, int groups, ulong seed)
    {
        (_groups, _seed) = (groups, seed);
        var draws = new CounterRng(seed, step: -1);
        double[] Random() => [.. Enumerable.Range(0, features).Select(_ => Bell(draws.Next()))];
        _rule = Unit(Random());
        double[] other = Random();
        double overlap = other.Zip(_rule, (a, b) => a * b).Sum();
        double[] aside = features == 1 ? [0] : Unit([.. other.Zip(_rule, (a, b) => a - (overlap * b))]);
        _shift = [.. _rule.Zip(aside, (u, v) => (0.8 * u) + (1.5 * v))];
    }

    /// <summary>A longer file with the same settings starts with the same rows.</summary>
    public void Write(Stream stream, long rows, CancellationToken cancellation)
    {
        stream.Write(Encoding.UTF8.GetBytes(string.Concat(_rule.Select((_, feature) => $"x{feature},")) + "group,label\n"));
        foreach (PooledList<byte> text in Pipeline.Map(Blocks(rows), block => Format(block.First, block.Count)))
        {
            using (text)
            {
                cancellation.ThrowIfCancellationRequested();
                stream.Write(text.Span);
            }
        }
    }

    private static double[] Unit(double[] vector)
    {
        double length = Math.Sqrt(vector.Sum(value => value * value));
        return Array.ConvertAll(vector, value => value / length);
    }

    // The sum of four uniform numbers, with mean 0 and variance 1: near enough to normal, and many times quicker.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Bell(ulong bits) =>
        ((ushort)bits + (ushort)(bits >> 16) + (ushort)(bits >> 32) + (ushort)(bits >> 48) - 131_069.5)
        * (1.7320508075688772 / 65_536);

    private IEnumerable<(long First, int Count)> Blocks(long rows)
    {
        int size = Math.Max(BlockCells / (_rule.Length + 2), 1);
        for (long first = 0; first < rows; first += size)
        {
            yield return (first, (int)Math.Min(size, rows - first));
        }
    }

    [MethodImpl(Jit.Hot)]
    private PooledList<byte> Format(long first, int count)
    {
        var bytes = new PooledList<byte>();
        Span<byte> text = bytes.Extend(count * (_rule.Length + 2) * WidestCell);
        int at = 0;
        for (long row = first; row < first + count; row++)
        {
            var draws = new CounterRng(_seed, row);
            int group = draws.Below(_groups);
            double offset = _groups == 1 ? 0 : ((double)group / (_groups - 1)) - 0.5, score = 0;
            for (int feature = 0; feature < _rule.Length; feature++)
            {
                // Never beyond ±5, so one digit stands before the point.
                int value = (int)(Scale * (Bell(draws.Next()) + (offset * _shift[feature]))), size = Math.Abs(value);
                score += _rule[feature] * value;
                text[at] = (byte)'-';
                at += value < 0 ? 1 : 0;
                for (int digit = 5; digit > 1; digit--, size /= 10)
                {
                    text[at + digit] = (byte)('0' + (size % 10));
                }

                (text[at], text[at + 1], text[at + 6]) = ((byte)('0' + size), (byte)'.', (byte)',');
                at += 7;
            }

            text[at++] = (byte)'g';
            Utf8Formatter.TryFormat(group, text[at..], out int digits);
            (draws.Uniform() * (1 + Math.Exp(1 - (3 * score / Scale))) < 1 ? ",1\n"u8 : ",0\n"u8).CopyTo(text[(at + digits)..]);
            at += digits + 3;
        }

        bytes.Count = at;
        return bytes;
    }
}
