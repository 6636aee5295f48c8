using DistOpt.Core.Rates;
using DistOpt.Core.Regression;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>One estimate for each of a model's outputs, and the weight with which it enters the scores before any fit.</summary>
internal sealed record TargetSet(Target[] Targets, double Weight);

/// <summary>What trees estimate before any requirement has a say. A group is never among it.</summary>
internal static class Targets
{
    /// <summary>A regression estimates its label alone.</summary>
    public static TargetSet[] For(SumLayout layout, Loss loss)
    {
        bool[] known = [.. Enumerable.Range(0, layout.Strata).Select(layout.IsLabelled)];
        return [new([new("the label", TargetKind.Amount, known, [], loss.MostGradient)], 1)];
    }

    /// <summary>The label first. Then each earlier model's decisions, which bounds on churn lean towards; then the prices.</summary>
    public static TargetSet[] For(StratumTable table, StratumCounts counts)
    {
        return
        [
            new(Classes("", stratum => stratum.Label), 1),
            .. table.Keys.Decisions.Select((column, i) => new TargetSet(Classes($"{column} = ", stratum => stratum.Decisions[i]), 0)),
            .. Prices(table, counts),
        ];

        // Of two classes, only the second.
        Target[] Classes(string prefix, Func<Stratum, int> classOf)
        {
            bool[] known = [.. table.Strata.Select(stratum => classOf(stratum) != Stratum.Unlabelled)];
            return [.. Enumerable.Range(0, table.Classes.Count).Skip(table.Classes.Count == 2 ? 1 : 0).Select(k =>
            {
                bool[] indicator = [.. table.Strata.Select(stratum => classOf(stratum) == k)];
                double share = Total(counts.Weights, indicator) / Total(counts.Weights, known);
                return new Target(prefix + table.Classes.Names[k], TargetKind.Class, known, indicator, share);
            })];
        }
    }

    private static double Total(double[] byStratum, bool[] included) => byStratum.Where((_, stratum) => included[stratum]).Sum();

    // The cheapest decision sets the label's logit against the logarithm of the ratio of the two mistakes' prices.
    private static IEnumerable<TargetSet> Prices(StratumTable table, StratumCounts counts)
    {
        for (int label = 0; counts.Prices is not null && label < table.Classes.Count; label++)
        {
            bool[] known = [.. table.Strata.Select(stratum => stratum.Label == label)];
            double mean = Total(counts.Prices, known) / Total(counts.Weights, known);
            if (mean > 0)
            {
                yield return new(
                    [new($"the price of a mistake on {table.Classes.Names[label]}", TargetKind.Price, known, [], mean)], (2 * label) - 1);
            }
        }
    }
}
