using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// Ma, Lin and Yang's (11), for three or more classes, with x = (x₁, …, x_K). Sum k is class k's mean of Σ_{l≠k} σ(xₗᵀξ − xₖᵀξ).
/// The first class's is minimised while the others' are bounded.
/// </summary>
internal sealed class NeymanPearsonShard(Cohort[] classes)
    : CohortShard(new Architecture(classes[0].Features.Layout.Features, [], classes.Length), classes)
{
    private readonly int _features = classes[0].Features.Layout.Features;

    public override int Sums { get; } = classes.Length;

    public PlainProblem Problem(double bound, double radius) =>
        new(new double[Sums * _features], [.. Enumerable.Repeat(bound, Sums - 1)], Rows, new Balls(radius, Sums));

    protected override bool Reads(int sum, int cohort) => sum == cohort;

    // The model keeps one row per feature, and x one per class.
    protected override void ToParameters(double[] x, double[] parameters)
    {
        for (int i = 0; i < x.Length; i++)
        {
            parameters[(i % _features * Sums) + (i / _features)] = x[i];
        }
    }

    protected override void AddFromParameters(double[] parameters, double[] gradient)
    {
        for (int i = 0; i < gradient.Length; i++)
        {
            gradient[i] += parameters[(i % _features * Sums) + (i / _features)];
        }
    }

    protected override void Tally(double[] x, Scored[] cohorts, double[] sums)
    {
        for (int k = 0; k < Sums; k++)
        {
            SubtractOwnScore(cohorts[k].Scores, k);
            sums[k] = Sigmoids.Sum(cohorts[k].Scores, [], 0) / Math.Max(cohorts[k].Count, 1);
        }
    }

    [MethodImpl(Lanes.Hot)]
    protected override void Differentiate(double[] x, Scored[] cohorts, double[] weighting, double[] gradient)
    {
        for (int k = 0; k < Sums; k++)
        {
            Span<float> slopes = weighting[k] == 0 ? [] : cohorts[k].Slopes;
            Sigmoids.AddSlopes(cohorts[k].Scores[..slopes.Length], 0, (float)(weighting[k] / cohorts[k].Count), slopes);
            for (int row = 0; row < slopes.Length; row += Sums)
            {
                slopes[row + k] -= Vectors.Sum(slopes.Slice(row, Sums));
            }
        }
    }

    // Leaves each rival's lead over the row's own class, whose place is set so low that it adds nothing.
    [MethodImpl(Lanes.Hot)]
    private void SubtractOwnScore(Span<float> scores, int own)
    {
        for (int first = 0; first < scores.Length; first += Sums)
        {
            Span<float> row = scores.Slice(first, Sums);
            float score = row[own];
            foreach (ref float rival in row)
            {
                rival -= score;
            }

            row[own] = float.MinValue;
        }
    }
}
