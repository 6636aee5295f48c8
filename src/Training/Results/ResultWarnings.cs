using DistOpt.Core;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>What a reader should know beside the numbers, in plain words.</summary>
internal static class ResultWarnings
{
    public const string NearlyConstantCode = "nearly-constant";

    private const int TinyGroup = 30;
    private const double BeyondChance = 0.05;

    // A model's few other decisions are of use if their Youden's J reaches a tenth, or for a rare class five times its share of the rows.
    private const double UsefulInformedness = 0.1;
    private const double UsefulMultiple = 5;

    /// <summary>Rates with no rows under them, by name.</summary>
    public static IEnumerable<Warning> Undefined(SplitMetrics metrics, string rows)
    {
        foreach (CompiledRequirement compiled in metrics.Compiled)
        {
            (Requirement requirement, GroupRates groups) = compiled;
            double[] rates = groups.Evaluate(metrics.Sums);
            string[] names = [.. groups.Names.Where((_, g) => double.IsNaN(rates[g]))];
            if (names.Length > 0 || groups.Count == 0)
            {
                string where = requirement.By.Count > 0 && names.Length > 0 ? $" for {MessageText.List(names)}" : "";
                yield return new Warning(
                    "undefined-rate",
                    $"{requirement.Quantity.Text} is undefined{where} on the {rows} rows: "
                    + $"there are no {RowsUnder(requirement.Quantity)}. So '{requirement.Text}' does not count as met.");
            }
            else if (compiled.DividesByZero(rates))
            {
                string where = requirement.HasReferenceGroup ? "the reference group" : "every group";
                string among = requirement.Within.Count > 0 ? $" for some value of {string.Join(", ", requirement.Within)}" : "";
                yield return new Warning(
                    "undefined-rate",
                    $"{requirement.Quantity.Text} is 0 in {where} of the {rows} rows{among}, so its ratio is undefined "
                    + (requirement.IsCap ? "and does not count as met." : "and is counted as 0."));
            }
        }
    }

    /// <summary>Groups too small to trust, and crossings of groups that have no rows at all.</summary>
    public static IEnumerable<Warning> SmallGroups(SplitMetrics metrics, StratumTable table)
    {
        foreach ((Requirement requirement, GroupRates groups) in metrics.Compiled.Where(rule => rule.Requirement.By.Count > 0))
        {
            string by = string.Join(", ", requirement.By.Concat(requirement.Within));
            string[] tiny = [.. groups.Names.Where((_, g) => groups.Rows[g] is > 0 and < TinyGroup)];
            if (tiny.Length > 0)
            {
                yield return new Warning(
                    "small-groups",
                    Invariant($"{tiny.Length} of the {groups.Count} groups by {by} are tiny, ")
                    + Invariant($"with under {TinyGroup} rows for ")
                    + $"{requirement.Quantity.Text}, so their rates say little about new rows: {MessageText.List(tiny)}.");
            }

            if (requirement is { ComparesGroups: true, Within.Count: > 0 }
                && groups.Sets.Where(set => set.Count == 1).Select(set => groups.Names[set.Start]).ToArray() is [_, ..] alone)
            {
                yield return new Warning(
                    "lone-groups", $"'{requirement.Text}' has no other group to compare these with: {MessageText.List(alone)}.");
            }

            IReadOnlyList<string>[] levels =
                [.. requirement.By.Select(column => table.GroupNames[table.Keys.Groups.ToList().IndexOf(column)])];
            double empty = levels.Aggregate(1.0, (product, names) => product * names.Count) - groups.Count;
            if (levels.Length > 1 && empty > 0 && requirement.Within.Count == 0)
            {
                IEnumerable<string> crossings = levels.Skip(1).Aggregate(
                    levels[0].AsEnumerable(), (heads, names) => heads.SelectMany(_ => names, (head, name) => $"{head}, {name}"));
                yield return new Warning(
                    "empty-groups",
                    Invariant($"{empty:N0} combinations of {by} are empty and were left out, among them ")
                    + $"{MessageText.List([.. crossings.Except(groups.Names).Take(12)])}.");
            }
        }
    }

    /// <summary>Requirements that hold on the training rows, but whose validation values miss by more than chance.</summary>
    public static IEnumerable<Warning> MissedOnValidation(RequirementResult[] requirements) =>
        from requirement in requirements
        where requirement is { Train.Met: true, Validation: { Met: false, Value: not null }, Chance: < BeyondChance }
        select new Warning(
            "missed-on-validation",
            Invariant($"'{requirement.Text}' holds on the training rows ({requirement.Train!.Value:0.0000}), but its validation value ")
            + Invariant($"({requirement.Validation!.Value:0.0000}) misses the bound by more than chance."));

    public static IEnumerable<Warning> MissedOnTest(IEnumerable<RequirementResult> requirements) =>
        from requirement in requirements
        where requirement is { Train.Met: true, Test: { Met: false, Value: not null } }
        select new Warning(
            "missed-on-test",
            Invariant($"'{requirement.Text}' holds on the training rows ({requirement.Train!.Value:0.0000}) ")
            + Invariant($"but fails on the test rows ({requirement.Test!.Value:0.0000})."));

    /// <summary>Flags a model that is, for practical purposes, a constant.</summary>
    public static IEnumerable<Warning> NearlyConstant(SplitMetrics metrics, StratumTable table, StratumCounts counts, SumLayout layout)
    {
        if (layout.Regression is not null)
        {
            yield break;
        }

        double total = Strata().Sum(stratum => counts.Weights[stratum]);
        double[] shares =
            [.. Enumerable.Range(0, layout.Classes).Select(k => Strata().Sum(stratum => metrics.Sums[layout.Decided(stratum, k)]) / total)];
        shares[0] = layout.Classes == 2 ? 1 - shares[1] : shares[0];
        int usual = Array.IndexOf(shares, shares.Max());
        double otherLabels = Strata().Where(stratum => layout.Labels[stratum] != usual).Sum(stratum => counts.Weights[stratum]) / total;
        double? constant = (metrics with { Sums = layout.SumsOf(counts, _ => usual) }).Value;

        // Where one class is rare, so are the right decisions for it. That is no fault if they find its rows.
        double informedness = ShareGivenUsual(isUsual: true) - ShareGivenUsual(isUsual: false);
        bool isUseful = informedness >= Math.Min(UsefulInformedness, UsefulMultiple * otherLabels);
        bool hardlyDecides = shares[usual] >= 0.99 && 1 - shares[usual] < otherLabels / 2;
        bool hardlyGains =
            shares[usual] >= 0.9 && metrics.Value is { } ours && constant is { } theirs && Math.Abs(ours - theirs) <= 0.05 * theirs;
        if ((hardlyDecides || hardlyGains) && !isUseful)
        {
            yield return new Warning(
                NearlyConstantCode,
                $"The model is nearly constant: it gives one answer, {MessageText.Quote(table.Classes.Names[usual])}, "
                + Invariant($"to {Math.Floor((1e4 * shares[usual]) + 1e-6) / 100:0.##}% of the rows.")
                + (constant is null
                    ? ""
                    : Invariant($" Its objective is {metrics.Value:0.0000}, beside {constant:0.0000} for giving everyone that answer.")));
        }

        IEnumerable<int> Strata() => Enumerable.Range(0, layout.Strata).Where(layout.IsLabelled);

        double ShareGivenUsual(bool isUsual)
        {
            int[] strata = [.. Strata().Where(stratum => (layout.Labels[stratum] == usual) == isUsual)];
            double share = strata.Sum(s => metrics.Sums[layout.Decided(s, usual)]) / strata.Sum(s => counts.Weights[s]);
            return layout.Classes == 2 && usual == 0 ? 1 - share : share;
        }
    }

    /// <summary>The rows that a quantity is taken over.</summary>
    public static string RowsUnder(Quantity quantity) => quantity.Metric switch
    {
        Metric.TruePositiveRate or Metric.FalseNegativeRate => "positives",
        Metric.FalsePositiveRate or Metric.TrueNegativeRate => "negatives",
        Metric.Precision or Metric.FalseDiscoveryRate => "predicted positives",
        Metric.NegativePredictiveValue or Metric.FalseOmissionRate => "predicted negatives",
        Metric.Balance => "rows with a positive total of the label",
        Metric.F1 => "positives or predicted positives",
        Metric.BalancedAccuracy => "rows of one of the classes",
        _ => "rows",
    } + (quantity.Slice.Count > 0 ? " in its slice" : "");
}
