using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Gradients and Hessians are rounded at random to whole units (Shi et al., 2022), and packed in the two halves of one long.
/// A bin then takes one addition a row, and its sum is the same in any order and on any number of silos. There are as many units
/// as let the sum over all rows fit its half.
/// </summary>
/// <param name="GradientUnit">The gradient that one unit stands for, in rows of mean weight.</param>
/// <param name="HessianUnit">Likewise for the Hessian.</param>
/// <param name="MeanWeight">The mean weight of a training row.</param>
internal readonly record struct Quantization(double GradientUnit, double HessianUnit, double MeanWeight)
{
    public const long MostRows = 1_000_000_000;

    private const int MostUnits = 1 << 14;

    private readonly float _gradientUnits = (float)(1 / GradientUnit);
    private readonly float _hessianUnits = (float)(1 / HessianUnit);

    /// <summary>For gradients of at most 1 and Hessians of at most <paramref name="mostHessian"/>, before the rows' weights.</summary>
    public static Quantization For(long rows, double meanWeight, double mostWeight, double mostHessian)
    {
        double unit = mostWeight / meanWeight / Math.Min(MostUnits, (int.MaxValue / rows) - 1);
        return new Quantization(unit, unit * mostHessian, meanWeight);
    }

    /// <summary>A row's own gradient and Hessian, which fit the halves of an int, as the halves of a long.</summary>
    [MethodImpl(Lanes.Inline)]
    public static long Widen(int row) => ((long)(row >> 16) << 32) + (ushort)row;

    /// <summary>
    /// Rows' gradients and Hessians, each pair in the halves of an int. Each is rounded up with the chance of its fraction.
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    public Vector<int> Pack(Vector<float> gradient, Vector<float> hessian, Vector<float> dither) =>
        (Vector.ConvertToInt32Native(Vector.Floor((gradient * _gradientUnits) + dither)) << 16)
        + Vector.ConvertToInt32Native(Vector.Floor((hessian * _hessianUnits) + dither));

    public double Gradient(long packed) => (packed >> 32) * GradientUnit;

    public double Hessian(long packed) => (packed & uint.MaxValue) * HessianUnit;
}

/// <summary>Fractions for rounding at random, a vector at a time, spread as evenly as can be.</summary>
internal struct Dither(uint start)
{
    // 2³² divided by the golden ratio.
    private const uint Golden = 0x9E3779B9;

    private Vector<uint> _phase = (Vector<uint>.Indices * Golden) + new Vector<uint>(start);

    [MethodImpl(Lanes.Inline)]
    public Vector<float> Next()
    {
        Vector<float> fraction = (Vector.ConvertToSingle(Vector.AsVectorInt32(_phase >> 24)) * (1f / 256)) + new Vector<float>(1f / 512);
        _phase += new Vector<uint>(unchecked((uint)Lanes.Count * Golden));
        return fraction;
    }
}
