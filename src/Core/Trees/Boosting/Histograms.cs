using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A histogram has, for each bin of each input, the sum of its rows' packed gradients: see <see cref="Quantization"/>.</summary>
internal static class Histograms
{
    private const int MostIdle = 256;

    // A wide table's histograms are large objects, which would otherwise cause a full collection every few trees.
    private static readonly ConcurrentQueue<long[]> Idle = [];

    public static long[] Rent(int length)
    {
        while (Idle.TryDequeue(out long[]? histogram))
        {
            if (histogram.Length == length)
            {
                Array.Clear(histogram);
                return histogram;
            }
        }

        return new long[length];
    }

    /// <summary>Takes back a histogram that nothing refers to any more.</summary>
    public static void Return(long[] histogram)
    {
        if (Idle.Count < MostIdle)
        {
            Idle.Enqueue(histogram);
        }
    }

    public static void ReleaseIdle() => Idle.Clear();

    public static void Add(long[] total, long[] part) => AddSigned(total, part, flip: 0);

    public static void Subtract(long[] total, long[] part) => AddSigned(total, part, flip: -1);

    // (x ^ flip) − flip is x or −x. TensorPrimitives would do, but runs unoptimised for longer than a small fit takes.
    [MethodImpl(Lanes.Hot)]
    private static void AddSigned(Span<long> total, ReadOnlySpan<long> part, long flip)
    {
        part = part[..total.Length];
        Vector<long> flips = new(flip);
        int i = 0;
        for (; i <= total.Length - Vector<long>.Count; i += Vector<long>.Count)
        {
            (Vector.LoadUnsafe(in total[i]) + (Vector.LoadUnsafe(in part[i]) ^ flips) - flips).StoreUnsafe(ref total[i]);
        }

        for (; i < total.Length; i++)
        {
            total[i] += (part[i] ^ flip) - flip;
        }
    }
}
