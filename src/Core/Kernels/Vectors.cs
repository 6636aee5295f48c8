using System.Numerics;
using System.Runtime.CompilerServices;
using static DistOpt.Core.Kernels.Lanes;

namespace DistOpt.Core.Kernels;

/// <summary>
/// Sums whose order depends on the length alone, and moves between float32 and float64. A reduction that starts from
/// an aligned address would give other bits when the collector moves an array.
/// </summary>
internal static class Vectors
{
    [MethodImpl(Hot)]
    public static float Sum(ReadOnlySpan<float> x)
    {
        Vector<float> lanes = default;
        int i = 0;
        for (; i <= x.Length - Count; i += Count)
        {
            lanes += Vector.LoadUnsafe(in x[i]);
        }

        float sum = i == 0 ? 0 : Vector.Sum(lanes);
        for (; i < x.Length; i++)
        {
            sum += x[i];
        }

        return sum;
    }

    [MethodImpl(Hot)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        y = y[..x.Length];
        int width = Vector<double>.Count, i = 0;
        Vector<double> even = default, odd = default;
        for (; i <= x.Length - (2 * width); i += 2 * width)
        {
            even = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(in x[i]), Vector.LoadUnsafe(in y[i]), even);
            odd = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(in x[i + width]), Vector.LoadUnsafe(in y[i + width]), odd);
        }

        double sum = Vector.Sum(even + odd);
        for (; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    /// <summary>
    /// Whether all lie in [first, end). The framework's own search boxes its vectors until it has been recompiled,
    /// which is for most of a short run.
    /// </summary>
    [MethodImpl(Hot)]
    public static bool AreWithin(ReadOnlySpan<int> x, int first, int end)
    {
        Vector<int> outside = default, least = new(first), most = new(end - 1);
        int i = 0;
        for (; i <= x.Length - Count; i += Count)
        {
            Vector<int> lanes = Vector.LoadUnsafe(in x[i]);
            outside |= Vector.LessThan(lanes, least) | Vector.GreaterThan(lanes, most);
        }

        while (i < x.Length && x[i] >= first && x[i] < end)
        {
            i++;
        }

        return i == x.Length && outside == Vector<int>.Zero;
    }

    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    /// <summary>Fills the span with consecutive numbers.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void CountFrom(int first, Span<int> numbers)
    {
        int i = 0;
        for (; i <= numbers.Length - Vector<int>.Count; i += Vector<int>.Count)
        {
            (Vector<int>.Indices + new Vector<int>(first + i)).StoreUnsafe(ref numbers[i]);
        }

        for (; i < numbers.Length; i++)
        {
            numbers[i] = first + i;
        }
    }

    /// <summary>y ← keep·y + scale·x.</summary>
    [MethodImpl(Hot)]
    public static void Blend(double keep, Span<double> y, double scale, ReadOnlySpan<double> x)
    {
        x = x[..y.Length];
        int i = 0;
        for (; i <= y.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            ((Vector.LoadUnsafe(in y[i]) * keep) + (Vector.LoadUnsafe(in x[i]) * scale)).StoreUnsafe(ref y[i]);
        }

        for (; i < y.Length; i++)
        {
            y[i] = (y[i] * keep) + (x[i] * scale);
        }
    }

    /// <summary>Rounds <paramref name="source"/> into the start of <paramref name="destination"/>.</summary>
    [MethodImpl(Hot)]
    public static void Narrow(ReadOnlySpan<double> source, Span<float> destination)
    {
        destination = destination[..source.Length];
        int i = 0;
        for (; i <= source.Length - Count; i += Count)
        {
            Vector.Narrow(Vector.LoadUnsafe(in source[i]), Vector.LoadUnsafe(in source[i + (Count / 2)])).StoreUnsafe(ref destination[i]);
        }

        for (; i < source.Length; i++)
        {
            destination[i] = (float)source[i];
        }
    }

    /// <summary>Adds <paramref name="source"/> to the start of <paramref name="destination"/>, and clears it.</summary>
    public static void Drain(Span<float> source, Span<double> destination)
    {
        AddTo(source, destination);
        source.Clear();
    }

    /// <summary>Adds <paramref name="source"/> to the start of <paramref name="destination"/>.</summary>
    [MethodImpl(Hot)]
    public static void AddTo(ReadOnlySpan<float> source, Span<double> destination)
    {
        destination = destination[..source.Length];
        int i = 0;
        for (; i <= source.Length - Count; i += Count)
        {
            Vector.Widen(Vector.LoadUnsafe(in source[i]), out Vector<double> low, out Vector<double> high);
            (Vector.LoadUnsafe(in destination[i]) + low).StoreUnsafe(ref destination[i]);
            (Vector.LoadUnsafe(in destination[i + (Count / 2)]) + high).StoreUnsafe(ref destination[i + (Count / 2)]);
        }

        for (; i < source.Length; i++)
        {
            destination[i] += source[i];
        }
    }
}
