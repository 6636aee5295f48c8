using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Rates;

/// <summary>Chooses which smooth function stands in for counted decisions.</summary>
internal static class Surrogates
{
    /// <summary>
    /// A weighting puts a cost cₖ on deciding class k in a stratum. Its expected cost Σ cₖ·p(k) is near the count, but flat far
    /// from the boundary. The cross-entropy Σ (max c − cₖ)·(−ln p(k)) prefers the same class and is convex. This replaces
    /// the costs by <paramref name="smooth"/> times the first plus <paramref name="convex"/> times the second.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public static void Convexify(SumLayout layout, Span<double> weighting, double convex, double smooth)
    {
        if (layout.Regression is not null)
        {
            return;
        }

        if (layout.Classes == 2)
        {
            Span<double> costs = weighting[..layout.Strata];
            Span<double> towardFirst = weighting[layout.CrossEntropy(0, 0)..], towardSecond = weighting[layout.CrossEntropy(0, 1)..];
            for (int stratum = 0; stratum < costs.Length; stratum++)
            {
                towardFirst[stratum] += convex * double.MaxNative(costs[stratum], 0);
                towardSecond[stratum] += convex * double.MaxNative(-costs[stratum], 0);
                costs[stratum] *= smooth;
            }

            // A cut-off's threshold follows the scores, so there is always a boundary near, and its surrogate stays smooth.
            Span<double> atCutoffs = weighting[layout.Strata..layout.CrossEntropy(0, 0)];
            Vectors.Blend(smooth + (2 * convex), atCutoffs, 0, atCutoffs);
            for (int stratum = 0; layout.HasPrices && stratum < costs.Length; stratum++)
            {
                weighting[layout.PricedLogLoss(stratum)] += convex * weighting[layout.PricedMistakes(stratum)];
                weighting[layout.PricedMistakes(stratum)] *= smooth;
            }

            return;
        }

        for (int stratum = 0; stratum < layout.Strata; stratum++)
        {
            double most = double.NegativeInfinity;
            for (int k = 0; k < layout.Classes; k++)
            {
                most = Math.Max(most, weighting[layout.Decided(stratum, k)]);
            }

            for (int k = 0; k < layout.Classes; k++)
            {
                weighting[layout.CrossEntropy(stratum, k)] += convex * (most - weighting[layout.Decided(stratum, k)]);
                weighting[layout.Decided(stratum, k)] *= smooth;
            }
        }
    }
}
