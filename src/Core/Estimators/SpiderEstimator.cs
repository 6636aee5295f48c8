using DistOpt.Core.Oracles;
using DistOpt.Core.State;

namespace DistOpt.Core.Estimators;

/// <summary>
/// SPIDER (Fang et al., 2018), as Liu and Xu's (3.1): every q steps u is measured afresh on a big batch, and in between
/// u ← u + g(xₖ; B) − g(xₖ₋₁; B) on a small one. It tracks the sums, so an absolute value is taken of the estimate.
/// </summary>
internal sealed class SpiderEstimator : ICheckpointable
{
    public double[] Sums { get; private set; } = [];

    /// <summary>A reply with no previous point is a big batch, and replaces the estimate.</summary>
    public double[] Update(Reply reply)
    {
        double[] next = [.. reply.Sums];
        for (int i = 0; i < reply.PreviousSums.Length; i++)
        {
            next[i] = Sums[i] + (reply.Sums[i] - reply.PreviousSums[i]);
        }

        return Sums = next;
    }

    public void SaveOrLoad(Archive archive) => Sums = archive.Values("sums", Sums);
}
