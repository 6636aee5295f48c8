using DistOpt.Core.Models;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// The MSVR paper's §6.1. Sum 0 is the pairwise loss −mean σ(sᵢ − sⱼ) over positives i and negatives j; then come the groups'
/// signed gaps in the true positive rate at each threshold, and in the false positive rate.
/// </summary>
/// <param name="architecture">The scoring model.</param>
/// <param name="cells">The first group's positives, the second's, the first's negatives and the second's.</param>
/// <param name="thresholds">Γ.</param>
/// <param name="limit">If given, a score is limit·tanh(output/limit), so that it cannot leave the thresholds behind.</param>
internal sealed class AucShard(Architecture architecture, Cohort[] cells, float[] thresholds, float? limit = null)
    : CohortShard(architecture, cells)
{
    private static readonly (int Positive, int Negative)[] Pairs = [(0, 2), (0, 3), (1, 2), (1, 3)];

    private readonly RateGaps _gaps = new(thresholds);

    // Each cell's share of its class.
    private readonly double[] _shares =
        [.. cells.Select((cell, c) => (double)cell.Rows.Length / (cell.Rows.Length + cells[c ^ 1].Rows.Length))];

    public override int Sums => 1 + (2 * _gaps.Count);

    /// <summary>Turns the model's outputs into scores.</summary>
    public void Squash(Span<float> outputs)
    {
        for (int i = 0; limit is { } most && i < outputs.Length; i++)
        {
            outputs[i] = most * MathF.Tanh(outputs[i] / most);
        }
    }

    protected override bool Reads(int sum, int cohort) => sum == 0 || (sum <= _gaps.Count) == (cohort < 2);

    protected override void Tally(double[] x, Scored[] cohorts, double[] sums)
    {
        Array.ForEach(cohorts, cohort => Squash(cohort.Scores));
        _gaps.Tally(cohorts[0], cohorts[1], sums.AsSpan(1));
        _gaps.Tally(cohorts[2], cohorts[3], sums.AsSpan(1 + _gaps.Count));
        if (Array.TrueForAll(cohorts, cohort => cohort.Count > 0))
        {
            Quadrature[] nodes = Array.ConvertAll(cohorts, cohort => Quadrature.Of(cohort.Scores));
            foreach ((int positive, int negative) in Pairs)
            {
                // 1 − σ(sⱼ − sᵢ), so that the negatives, which are more, fill the vectors.
                double wrong = nodes[positive].Nodes
                    .Zip(nodes[positive].Weights, (node, weight) => weight * nodes[negative].MeanSigmoid(node)).Sum();
                sums[0] -= _shares[positive] * _shares[negative] * (1 - wrong);
            }
        }
    }

    protected override void Differentiate(double[] x, Scored[] cohorts, double[] weighting, double[] gradient)
    {
        _gaps.AddSlopes(cohorts[0], cohorts[1], weighting.AsSpan(1));
        _gaps.AddSlopes(cohorts[2], cohorts[3], weighting.AsSpan(1 + _gaps.Count));
        foreach ((int positive, int negative) in weighting[0] == 0 ? [] : Pairs)
        {
            double weight = weighting[0] * _shares[positive] * _shares[negative];
            AddSlopes(cohorts[positive], cohorts[negative], -weight);
            AddSlopes(cohorts[negative], cohorts[positive], weight);
        }

        foreach (Scored cohort in limit is null ? [] : cohorts)
        {
            for (int i = 0; i < cohort.Count; i++)
            {
                cohort.Slopes[i] *= 1 - (cohort.Scores[i] * cohort.Scores[i] / (limit!.Value * limit.Value));
            }
        }
    }

    private static void AddSlopes(Scored cohort, Scored rivals, double weight)
    {
        (float[] nodes, float[] weights) = Quadrature.Of(rivals.Scores);
        for (int j = 0; j < nodes.Length; j++)
        {
            Sigmoids.AddSlopes(cohort.Scores, nodes[j], (float)(weight * weights[j] / cohort.Count), cohort.Slopes);
        }
    }
}
