using DistOpt.Core.Custom;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Sampling;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// The MSVR paper's §6.2 in small: a perceptron encodes an image, a table encodes a class, and s is the cosine of the two
/// over τ. x holds the perceptron's parameters, then the table. The first sums are the classes' cross-entropies, led by
/// the target's. Then each image i of the target class t has two inner sums: the mean over classes c of exp(sᵢ꜀ − sᵢₜ), and over
/// images j of exp(sⱼₜ − sᵢₜ).
/// </summary>
internal sealed class TwoTowerShard(Architecture encoder, Cohort[] classes, int target)
    : CohortShard(encoder, [.. classes, classes[target]])
{
    /// <summary>τ.</summary>
    public const double Temperature = 0.05;

    private readonly int _width = encoder.Outputs;
    private readonly int[] _anchors = classes[target].Rows;
    private readonly Dictionary<int, int> _anchorOf =
        classes[target].Rows.Index().ToDictionary(row => row.Item, row => row.Index);
    private readonly double[] _shares =
        [.. classes.Select(one => (double)one.Rows.Length / classes.Sum(other => other.Rows.Length))];

    public override int Sums => Classes + (2 * _anchors.Length);

    private int Classes => _shares.Length;

    /// <summary>
    /// Minimise the target class's two-way contrastive loss, meanᵢ τ·(log gᵢ¹ + log gᵢ²), while every other class's loss stays within its
    /// ceiling. The ceilings are in the order of the sums.
    /// </summary>
    public ComposedProblem Problem(double[] start, double[] ceilings) =>
        new(new Composition(_anchors.Length, 2, Contrast), start, ceilings[1..Classes], Rows);

    public double[] Start(ulong seed)
    {
        var draws = new CounterRng(seed, stream: -5);
        return [.. Initialization.For(Architecture, seed), .. Enumerable.Range(0, Classes * _width).Select(_ => draws.Normal())];
    }

    /// <summary>The share of a cohort's images that are nearest to <paramref name="label"/>.</summary>
    public double Accuracy(double[] x, Cohort cohort, int label)
    {
        var towers = new TwoTowers(x.AsSpan(Shared), _width);
        return cohort.Score(Architecture, x.AsSpan(0, Shared)).Chunk(_width).Average(code =>
        {
            double[] s = towers.Compare(code);
            return Array.IndexOf(s, s.Max()) == label ? 1.0 : 0;
        });
    }

    protected override bool Reads(int sum, int cohort) => cohort < Classes && (sum == SumOf(cohort) || sum >= Classes);

    // The anchors are the method's sample of the objective's terms, not a draw of the shard's.
    protected override void Select(Query query, Scored[] cohorts)
    {
        base.Select(query, cohorts);
        int[] anchors = query.Wanted is null
            ? _anchors
            : [.. query.Wanted.Where(sum => sum >= Classes).Select(sum => _anchors[(sum - Classes) / 2]).Distinct()];
        anchors.CopyTo(cohorts[Classes].Pick(anchors.Length));
    }

    protected override void Tally(double[] x, Scored[] cohorts, double[] sums)
    {
        var towers = new TwoTowers(x.AsSpan(Shared), _width);
        double crowd = 0;
        for (int k = 0; k < Classes; k++)
        {
            for (int i = 0; i < cohorts[k].Count; i++)
            {
                double[] odds = Odds(towers, cohorts[k], i);
                sums[SumOf(k)] += Math.Log(odds.Sum() / odds[k]) / cohorts[k].Count;
                crowd += _shares[k] * odds[target] / cohorts[k].Count;
            }
        }

        for (int i = 0; i < cohorts[Classes].Count; i++)
        {
            double[] odds = Odds(towers, cohorts[Classes], i);
            int sum = Classes + (2 * _anchorOf[cohorts[Classes].Rows[i]]);
            (sums[sum], sums[sum + 1]) = (odds.Average() / odds[target], crowd / odds[target]);
        }
    }

    protected override void Differentiate(double[] x, Scored[] cohorts, double[] weighting, double[] gradient)
    {
        var towers = new TwoTowers(x.AsSpan(Shared), _width);
        Scored anchors = cohorts[Classes];
        double crowd = 0, pull = 0;
        for (int k = 0; anchors.Count > 0 && k < Classes; k++)
        {
            crowd += _shares[k] * Enumerable.Range(0, cohorts[k].Count).Average(i => Odds(towers, cohorts[k], i)[target]);
        }

        for (int i = 0; i < anchors.Count; i++)
        {
            double[] odds = Odds(towers, anchors, i), slopes = new double[Classes];
            int sum = Classes + (2 * _anchorOf[anchors.Rows[i]]);
            Vectors.Blend(0, slopes, weighting[sum] / (Classes * odds[target]), odds);
            slopes[target] -= ((weighting[sum] * odds.Average()) + (weighting[sum + 1] * crowd)) / odds[target];
            pull += weighting[sum + 1] / odds[target];
            towers.Backward(slopes, anchors.Slopes.Slice(i * _width, _width), gradient.AsSpan(Shared));
        }

        for (int k = 0; k < Classes; k++)
        {
            for (int i = 0; (pull != 0 || weighting[SumOf(k)] != 0) && i < cohorts[k].Count; i++)
            {
                double[] odds = Odds(towers, cohorts[k], i), slopes = new double[Classes];
                Vectors.Blend(0, slopes, weighting[SumOf(k)] / (cohorts[k].Count * odds.Sum()), odds);
                slopes[k] -= weighting[SumOf(k)] / cohorts[k].Count;
                slopes[target] += pull * _shares[k] * odds[target] / cohorts[k].Count;
                towers.Backward(slopes, cohorts[k].Slopes.Slice(i * _width, _width), gradient.AsSpan(Shared));
            }
        }
    }

    private int SumOf(int label) => label == target ? 0 : label < target ? label + 1 : label;

    // Each mean includes the anchor's own term, which is 1. An estimate may fall below what that allows, or below zero.
    private double Contrast(int anchor, ReadOnlySpan<double> inner, Span<double> slopes)
    {
        double overClasses = Math.Max(inner[0], 1.0 / Classes), overImages = Math.Max(inner[1], 1.0 / Rows);
        (slopes[0], slopes[1]) = (Temperature / overClasses, Temperature / overImages);
        return Temperature * Math.Log(overClasses * overImages);
    }

    private double[] Odds(TwoTowers towers, Scored cohort, int row) =>
        Array.ConvertAll(towers.Compare(cohort.Scores.Slice(row * _width, _width)), Math.Exp);
}
