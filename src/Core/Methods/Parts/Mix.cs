using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods.Parts;

/// <summary>The function <paramref name="Objective"/>·f + Σₖ <paramref name="Multipliers"/>ₖ·constraintₖ.</summary>
internal readonly record struct Mix(double Objective, double[] Multipliers)
{
    public static Mix OfObjective => new(1, []);

    public static Mix OfConstraint(int index, int count, double weight = 1)
    {
        double[] multipliers = new double[count];
        multipliers[index] = weight;
        return new Mix(0, multipliers);
    }

    /// <summary>The largest constraint: papers that treat a single one take g = maxₖ gₖ.</summary>
    public static Mix OfLargest(double[] constraints, double weight = 1) =>
        OfConstraint(Array.IndexOf(constraints, Largest(constraints)), constraints.Length, weight);

    /// <summary>maxₖ gₖ: NaN if any is, and −∞ if there are none.</summary>
    public static double Largest(double[] constraints) => constraints.Aggregate(double.NegativeInfinity, Math.Max);

    public static Mix[] ObjectiveAndLargest(double[] constraints) =>
        constraints.Length == 0 ? [OfObjective] : [OfObjective, OfLargest(constraints)];

    /// <summary>The objective, then each constraint by itself.</summary>
    public static Mix[] Each(double[] constraints) =>
        [OfObjective, .. Enumerable.Range(0, constraints.Length).Select(k => OfConstraint(k, constraints.Length))];
}

/// <summary>A problem's side of a query for several mixes' subgradients.</summary>
internal static class Mixes
{
    public static double[][] Weigh(this Problem problem, Mix[] mixes, double[] sums) =>
        Array.ConvertAll(mixes, mix => problem.Weigh(mix.Objective, mix.Multipliers, sums));

    /// <summary>Adds to each of the oracle's subgradients the part that bypasses the sums.</summary>
    public static void AddDirectGradients(this Problem problem, double[] x, Mix[] mixes, double[][] gradients)
    {
        for (int i = 0; i < mixes.Length; i++)
        {
            problem.AddDirectGradient(x, mixes[i].Objective, mixes[i].Multipliers, gradients[i]);
        }
    }
}
