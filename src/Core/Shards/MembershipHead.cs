using System.Numerics.Tensors;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;

namespace DistOpt.Core.Shards;

/// <summary>
/// Counts a row in each group by its probability p: <code>rate = Σ w·p·decision / Σ w·p,</code> the weighted estimator of Chen et al.
/// (2019). The row is scored once, and another head measures it once for each profile.
/// </summary>
internal sealed class MembershipHead(SumLayout layout, Head head) : Head
{
    private readonly float[] _slopes = new float[Scorer.Block * layout.Classes];

    public override CutoffHead? Cutoffs => head.Cutoffs;

    public override void Accumulate(RowBlock block, float[] scores, double[] sums)
    {
        for (int profile = 0; profile < layout.Profiles; profile++)
        {
            head.Accumulate(block.InProfile(profile), scores, sums);
        }
    }

    public override void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes)
    {
        Span<float> total = slopes.AsSpan(0, block.Count * (layout.Classes > 2 ? layout.Classes : 1));
        head.Differentiate(block.InProfile(0), scores, weighting, slopes);
        for (int profile = 1; profile < layout.Profiles; profile++)
        {
            head.Differentiate(block.InProfile(profile), scores, weighting, _slopes);
            TensorPrimitives.Add(total, _slopes.AsSpan(0, total.Length), total);
        }
    }
}
