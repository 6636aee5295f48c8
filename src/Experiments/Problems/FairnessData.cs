using DistOpt.Core.Models;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// The papers' split for fair linear classifiers with no intercept: labelled rows for the loss, and two other sets to
/// compare.
/// </summary>
/// <param name="Training">D.</param>
/// <param name="Signs">The label, ±1, of each row of D's features.</param>
/// <param name="Protected">D_p.</param>
/// <param name="Unprotected">D_u.</param>
internal sealed record FairnessData(Cohort Training, float[] Signs, Cohort Protected, Cohort Unprotected)
{
    public int Features => Training.Features.Layout.Features;

    public Architecture Linear => new(Features, [], 2);

    public Cohort[] Cohorts => [Training, Protected, Unprotected];

    /// <summary>Σ‖a‖²/(4n) over each group, added: the modulus of weak convexity of a gap of sigmoids.</summary>
    public double Modulus => (MeanSquare(Protected) + MeanSquare(Unprotected)) / 4;

    /// <summary>Every row's score under the weights <paramref name="x"/>.</summary>
    public float[] Scores(Cohort cohort, ReadOnlySpan<double> x) => cohort.Score(Linear, [.. x[..Features], 0]);

    private double MeanSquare(Cohort cohort) => Enumerable.Range(0, Features).Sum(feature =>
    {
        double[] unit = new double[Features];
        unit[feature] = 1;
        return Scores(cohort, unit).Average(value => (double)value * value);
    });
}
