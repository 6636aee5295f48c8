using DistOpt.Core.Oracles;
using DistOpt.Core.State;

namespace DistOpt.Core.Estimators;

/// <summary>
/// MSVR (Jiang et al., 2022) tracks many sums while probing a few. For each one probed,
/// u ← (1 − γ)·u + γ·h(xₜ; B) + γ′·(h(xₜ; B) − h(xₜ₋₁; B)); the others stay as they are.
/// </summary>
/// <param name="gamma">γ, the weight of the new batch.</param>
/// <param name="correction">γ′, or null for the theory's (m − b)/(b(1 − γ)) + 1 − γ when b of m are probed.</param>
internal sealed class MsvrEstimator(double gamma, double? correction) : ICheckpointable
{
    public double[] Sums { get; private set; } = [];

    public void Reset(ReadOnlySpan<double> sums) => Sums = sums.ToArray();

    /// <summary>Takes in one batch, measured at both points.</summary>
    /// <param name="reply">The batch's sums.</param>
    /// <param name="probed">The sums to update.</param>
    /// <param name="among">How many sums they were sampled from.</param>
    public void Update(Reply reply, ReadOnlySpan<int> probed, int among)
    {
        double skipped = among - probed.Length;
        double gammaPrime = correction ?? ((skipped > 0 ? skipped / (probed.Length * (1 - gamma)) : 0) + 1 - gamma);
        foreach (int i in probed)
        {
            Sums[i] = ((1 - gamma) * Sums[i]) + (gamma * reply.Sums[i]) + (gammaPrime * (reply.Sums[i] - reply.PreviousSums[i]));
        }
    }

    public void SaveOrLoad(Archive archive) => Sums = archive.Values("sums", Sums);
}
