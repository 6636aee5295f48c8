using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Sampling;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Validation;

/// <summary>How one requirement will fare on new rows.</summary>
/// <param name="Chance">That it holds in the population.</param>
/// <param name="Bound">The tightest bound whose chance is <see cref="Outlook.Aim"/>.</param>
/// <param name="Growth">How many times the rows the stated bound would take; null if more rows would not help.</param>
internal sealed record RequirementOutlook(double Chance, double Bound, double? Growth);

/// <summary>
/// The chance that a model's requirements hold in the population, each and all together. Populations are drawn around the validation
/// sums. Requirements that count the same rows move together, so the rows' noise is drawn first, stratum by stratum, and carried to
/// each rate; each rate's draws are then replaced by normal quantiles in the same order (Iman and Conover, 1982).
/// </summary>
internal sealed record Outlook(double Chance, RequirementOutlook[] Requirements)
{
    /// <summary>The joint chance that training aims at.</summary>
    public const double Aim = 0.9;

    /// <summary>The least chance that counts as met.</summary>
    public const double Enough = 0.8;

    private const int MostDraws = 4000;
    private const int LeastDraws = 250;
    private const double MostWork = 2e7;
    private const double MostGrowth = 1e5;

    // The chance allowed of calling test rows a contradiction, where every requirement sits exactly on its bound.
    private const double FalseAlarms = 0.05;

    public static Outlook Of(HeldOutRows rows, IEnumerable<Requirement> requirements, ValidationEstimate validation)
    {
        RequirementEstimate[] estimates = [.. requirements.Select(requirement => rows.Estimate(requirement, validation))];
        int[] sums = [.. estimates.SelectMany(estimate => TermsOf(estimate.Compiled.Rates)).Select(term => term.Sum).Distinct().Order()];
        if (rows.Problem.Layout.Cutoffs is not [])
        {
            sums = [.. sums.OrderBy(rows.Problem.Layout.StratumOf).ThenBy(sum => validation.Sums[sum])];
        }

        long work =
            rows.Problem.Sums + estimates.Sum(estimate => (16L * estimate.Groups.Length) + TermsOf(estimate.Compiled.Rates).Count());
        float[] quantiles = NormalDraws.Quantiles((int)Math.Clamp(MostWork / work, LeastDraws, MostDraws));
        (double[] Sums, double[] Weights)[] noise = estimates is []
            ? []
            : [.. quantiles.Select((_, draw) => DrawNoise(rows, validation.Sums, sums, new CounterRng(0, draw)))];
        bool[] allHold = Array.ConvertAll(quantiles, _ => true);
        RequirementOutlook[] each = Array.ConvertAll(estimates, estimate =>
        {
            Func<double[], double[], double[]> move = estimate.Compiled.Rates.Linearize(validation.Sums);
            double[][] moves = Array.ConvertAll(noise, draw => move(draw.Sums, draw.Weights));
            double[] values = estimate.Simulate(g => InOrderOf(moves, g, quantiles));
            foreach ((int draw, double value) in values.Index())
            {
                allHold[draw] &= estimate.Compiled.Admits(value);
            }

            double chance = estimate.ChanceOf(values), quantile = estimate.Compiled.Requirement.IsCap ? Aim : 1 - Aim;
            Array.Sort(values);
            return new RequirementOutlook(chance, values[(int)(quantile * values.Length)], chance < Aim ? GrowthNeeded(estimate) : null);
        });
        return new Outlook((double)allHold.Count(holds => holds) / allHold.Length, each);
    }

    /// <summary>
    /// For each requirement, whether a sample misses it by more than chance, allowing for how many inequalities there are.
    /// </summary>
    public static bool[] Contradictions(RequirementEstimate[] sample)
    {
        double inequalities = sample.Sum(estimate => estimate.Compiled.Rates.Sets.Sum(set =>
            !estimate.Compiled.Requirement.ComparesGroups ? set.Count : (set.Reference < 0 ? set.Count : 2.0) * (set.Count - 1)));
        double z = Normal.InvCDF(0, 1, 1 - (FalseAlarms / Math.Max(inequalities, 1)));
        return Array.ConvertAll(sample, estimate => estimate.Tightened(-z).Violation(estimate.Values) > 0);
    }

    private static IEnumerable<LinearForms.Term> TermsOf(GroupRates rates) => rates.Numerators.Terms.Concat(rates.Denominators.Terms);

    // A stratum's weight varies as a Poisson count does. A sum moves with it, and by the scatter of its own rows. A stratum's
    // counts at rising cut-offs are nested, so theirs follows a Brownian bridge.
    private static (double[] Sums, double[] Weights) DrawNoise(HeldOutRows rows, double[] centre, int[] used, CounterRng draws)
    {
        (double[] totals, double[] squares) = (rows.Counts.Weights, rows.Counts.SquaredWeights!);
        (double[] sums, double[] weights) = (new double[centre.Length], new double[totals.Length]);
        for (int stratum = 0; stratum < weights.Length; stratum++)
        {
            weights[stratum] = Math.Sqrt(squares[stratum]) * draws.Normal();
        }

        (int Stratum, double Mean, double Scatter) last = (-1, 0, 0);
        foreach (int sum in used)
        {
            (SumLayout layout, int stratum) = (rows.Problem.Layout, rows.Problem.Layout.StratumOf(sum));
            double mean = totals[stratum] > 0 ? centre[sum] / totals[stratum] : 0;
            bool isNested = layout.Cutoffs is not [] && layout.IsCount(sum) && stratum == last.Stratum && last.Mean < 1;
            (double from, double kept) = isNested ? (last.Mean, (1 - mean) / (1 - last.Mean)) : (0, 1 - mean);
            double variance = layout switch
            {
                _ when layout.IsCount(sum) => Math.Max((mean - from) * kept, 0),
                { Regression: not null } when totals[stratum] > 0 =>
                    Math.Max((centre[sum + totals.Length] / totals[stratum]) - (mean * mean), 0),
                _ => mean * mean,
            };
            double scatter = (isNested ? kept * last.Scatter : 0) + (Math.Sqrt(squares[stratum] * variance) * draws.Normal());
            (sums[sum], last) = ((mean * weights[stratum]) + scatter, layout.IsCount(sum) ? (stratum, mean, scatter) : last);
        }

        return (sums, weights);
    }

    // A rate of 0 or 1 does not move with the rows, so a trace of noise of its own gives it an order.
    private static float[] InOrderOf(double[][] moves, int group, float[] quantiles)
    {
        var trace = new CounterRng(1, group);
        double[] keys = Array.ConvertAll(moves, move => (group < move.Length ? move[group] : 0) + (1e-13 * trace.Uniform()));
        int[] order = [.. Enumerable.Range(0, keys.Length)];
        Array.Sort(keys, order);
        float[] normals = new float[order.Length];
        for (int rank = 0; rank < order.Length; rank++)
        {
            normals[order[rank]] = quantiles[rank];
        }

        return normals;
    }

    // For groups, the model in mind has at most half the spread that the bound allows. For a plain bound it is this one.
    private static double? GrowthNeeded(RequirementEstimate estimate)
    {
        Requirement rule = estimate.Compiled.Requirement;
        if (rule.ComparesGroups)
        {
            double spread = Math.Abs(estimate.Compiled.Value(estimate.Values) - (rule.Aggregate == Aggregate.Ratio ? 1 : 0));
            (double kept, Func<int, double> pooled) = (spread > rule.Room() / 2 ? rule.Room() / 2 / spread : 1, estimate.Pooled());
            RequirementEstimate closer = estimate.WithValues(g => double.Lerp(pooled(g), estimate.Groups[g].Value, kept));
            estimate = closer.RoughChance < Aim ? closer : estimate;
        }

        (double low, double high) = (1, MostGrowth);
        while (high > 1.02 * low)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = estimate.Inflated(1 / middle).RoughChance >= Aim ? (low, middle) : (middle, high);
        }

        return high < MostGrowth ? high : null;
    }
}
