using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace DistOpt.Core.Kernels;

/// <summary>The few vector operations that the kernels are written in. One portable path serves every CPU.</summary>
internal static unsafe class Lanes
{
    /// <summary>Kernels run for milliseconds in all, too briefly for tiered compilation to reach them.</summary>
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>The 32-bit numbers in a cache line.</summary>
    public const int LineFloats = 16;

    public static int Count => Vector<float>.Count;

    /// <summary>The least whole number of vectors that holds <paramref name="length"/> floats, in floats.</summary>
    public static int Padded(int length) => (length + Count - 1) / Count * Count;

    /// <summary>a·b + c, fused where the CPU can.</summary>
    [MethodImpl(Inline)]
    public static Vector<float> MulAdd(Vector<float> a, Vector<float> b, Vector<float> c) => Vector.MultiplyAddEstimate(a, b, c);

    /// <summary>Row block[i] of a row-major matrix. Past the block's end it is the last row, which fills a short group.</summary>
    [MethodImpl(Inline)]
    public static T* RowAt<T>(T* rows, int width, ReadOnlySpan<int> block, int i)
        where T : unmanaged => rows + ((nint)((uint)i < (uint)block.Length ? block[i] : block[^1]) * width);

    /// <summary>Asks for the cache line at <paramref name="address"/>, which need not be valid.</summary>
    [MethodImpl(Inline)]
    public static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch1(address);
        }
    }

    /// <summary>Likewise into the first-level cache, for a line that is read within nanoseconds.</summary>
    [MethodImpl(Inline)]
    public static void PrefetchNear(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }

    /// <summary>e^(−|x|) to about 2e-7: 2ⁿ times a Taylor polynomial of the remainder. Floored near e⁻⁴⁰, clear of subnormals.</summary>
    [MethodImpl(Inline)]
    public static Vector<float> ExpOfMinusAbs(Vector<float> x)
    {
        Vector<float> t = -Vector.MinNative(Vector.Abs(x), new Vector<float>(40f));
        Vector<float> n = Vector.Round(t * 1.44269504f);
        Vector<float> r = MulAdd(n, new Vector<float>(2.12194440e-4f), MulAdd(n, new Vector<float>(-0.693359375f), t));
        Vector<float> p = MulAdd(r, new Vector<float>(1f / 720), new Vector<float>(1f / 120));
        p = MulAdd(p, r, new Vector<float>(1f / 24));
        p = MulAdd(p, r, new Vector<float>(1f / 6));
        p = MulAdd(p, r, new Vector<float>(0.5f));
        p = MulAdd(p, r, Vector<float>.One);
        p = MulAdd(p, r, Vector<float>.One);
        return Vector.AsVectorSingle(Vector.AsVectorInt32(p) + (Vector.ConvertToInt32Native(n) << 23));
    }

    /// <summary>1 / (1 + e⁻ˣ).</summary>
    [MethodImpl(Inline)]
    public static Vector<float> Sigmoid(Vector<float> x)
    {
        Vector<float> e = ExpOfMinusAbs(x);
        return Vector.ConditionalSelect(Vector.GreaterThan(x, Vector<float>.Zero), Vector<float>.One, e) / (Vector<float>.One + e);
    }

    /// <summary>ln(1 + eˣ) = max(x, 0) + 2·artanh(z), with z = e/(2 + e) ≤ 1/3 for e = e^(−|x|).</summary>
    [MethodImpl(Inline)]
    public static Vector<float> Softplus(Vector<float> x)
    {
        Vector<float> e = ExpOfMinusAbs(x);
        Vector<float> z = e / (e + new Vector<float>(2f));
        Vector<float> square = z * z;
        Vector<float> p = MulAdd(square, new Vector<float>(2f / 11), new Vector<float>(2f / 9));
        p = MulAdd(p, square, new Vector<float>(2f / 7));
        p = MulAdd(p, square, new Vector<float>(2f / 5));
        p = MulAdd(p, square, new Vector<float>(2f / 3));
        p = MulAdd(p, square, new Vector<float>(2f));
        return MulAdd(p, z, Vector.MaxNative(x, Vector<float>.Zero));
    }
}
