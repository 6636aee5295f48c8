using DistOpt.Core.Sampling;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Validation;

/// <summary>Standard normal draws that are evenly spaced in probability, so that one group's chance has no noise of simulation.</summary>
internal static class NormalDraws
{
    private const int FewCount = 256;
    private const int Orders = 251;

    private static readonly float[] FewQuantiles = Quantiles(FewCount);
    private static readonly float[]?[] Shuffled = new float[Orders][];

    /// <summary>In ascending order.</summary>
    public static float[] Quantiles(int count) =>
        [.. Enumerable.Range(0, count).Select(i => (float)Normal.InvCDF(0, 1, (i + 0.5) / count))];

    /// <summary>A few draws in a group's own order, the same at every call (Latin hypercube sampling; McKay et al., 1979).</summary>
    public static float[] Few(int group) => Shuffled[group % Orders] ??= Shuffle(group % Orders);

    private static float[] Shuffle(int order)
    {
        float[] draws = [.. FewQuantiles];
        new CounterRng((ulong)order).Shuffle<float>(draws);
        return draws;
    }
}
