using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// What trees must estimate for a job. Under rate constraints, the best rule that does not read the group sets the label's probability
/// against a threshold that moves with the row's chances of lying in each group (Menon and Williamson, 2018).
/// </summary>
internal static class Targets
{
    private const int MostJointGroups = 16;
    private const int MostGroups = 24;

    /// <summary>The label's classes first: of two, only the second.</summary>
    public static Target[] For(StratumTable table, RateProblem problem)
    {
        StratumCounts counts = problem.Counts;
        IEnumerable<int> classes = table.Classes.Count == 2 ? [1] : Enumerable.Range(0, table.Classes.Count);
        Target[] labels =
            [.. classes.Select(
                k => Create(table.Classes.Names[k], TargetKind.Class, stratum => stratum.Label == k) with { IsLabel = true })];
        IEnumerable<Target> decisions =
            from column in table.Keys.Decisions.Index()
            from k in classes
            select Create($"{column.Item} = {table.Classes.Names[k]}", TargetKind.Class, stratum => stratum.Decisions[column.Index] == k);
        Target[] groups =
        [
            .. Groups(table, counts).Select(group => Create(group.Name, TargetKind.Membership, group.Contains) with { IsGroup = true })
                .OrderByDescending(group => group.Mean),
        ];

        // A group's rate among the rows of one class, such as its recall, moves with the chance of being in both.
        IEnumerable<Target> groupsInClass =
            from target in labels is [_] && CountsByLabel(problem) ? groups : []
            let members = target.Members.Zip(labels[0].Members, (inGroup, inClass) => inGroup && inClass).ToArray()
            select Of($"{target.Name}, and {labels[0].Name}", TargetKind.Membership, members);
        IEnumerable<Target> others = decisions.Concat(groups.Concat(groupsInClass).Take(MostGroups));
        return [.. labels, .. others.Where(target => target.Mean is > 0 and < 1), .. Prices(table, counts)];

        Target Create(string name, TargetKind kind, Func<Stratum, bool> contains) => Of(name, kind, [.. table.Strata.Select(contains)]);

        Target Of(string name, TargetKind kind, bool[] members) =>
            new(name, kind, members, counts.Weights.Where((_, s) => members[s]).Sum() / counts.Weights.Sum());
    }

    // Whether some group's or slice's rate depends on the label.
    private static bool CountsByLabel(RateProblem problem) =>
        problem.Objective.Quantity.Slice.Count > 0
        || problem.Requirements.Select(compiled => compiled.Requirement)
            .Any(rule => rule.Quantity.Slice.Count > 0 || (rule.By.Count > 0 && rule.Quantity.Metric.NeedsLabels()));

    // Every combination of the keys' values if they are few, and otherwise each value of each key.
    // The commonest is left out, since the others imply it.
    private static IEnumerable<(string Name, Func<Stratum, bool> Contains)> Groups(StratumTable table, StratumCounts counts)
    {
        (Stratum Stratum, double Weight)[] present = [.. table.Strata.Zip(counts.Weights).Where(pair => pair.Second > 0)];
        List<Func<Stratum, string>> keys = [];
        foreach (Func<Stratum, string> key in Keys(table))
        {
            // A key adds nothing if the label or an earlier key decides it.
            if (!Decides(stratum => stratum.Label, key) && !keys.Exists(earlier => Decides(earlier, key)))
            {
                keys.Add(key);
            }
        }

        Func<Stratum, string> joint = stratum => string.Join(", ", keys.Select(key => key(stratum)));
        return
            from key in present.DistinctBy(pair => joint(pair.Stratum)).Count() <= MostJointGroups ? [joint] : keys
            from value in present.GroupBy(pair => key(pair.Stratum))
                .OrderByDescending(value => value.Sum(pair => pair.Weight)).Skip(1).Take(MostGroups)
            select (value.Key, (Func<Stratum, bool>)(stratum => key(stratum) == value.Key));

        bool Decides<T>(Func<Stratum, T> cause, Func<Stratum, string> key) =>
            present.GroupBy(pair => cause(pair.Stratum)).All(same => same.DistinctBy(pair => key(pair.Stratum)).Count() == 1);
    }

    private static IEnumerable<Func<Stratum, string>> Keys(StratumTable table)
    {
        foreach ((int index, GroupKey key) in table.Keys.Groups.Index())
        {
            yield return stratum => $"{key.Column} = {table.GroupNames[index][stratum.Groups[index]]}";
        }

        foreach ((int index, Comparison comparison) in table.Keys.Conditions.Index())
        {
            yield return stratum => stratum.Conditions[index] ? comparison.Spelling : $"not {comparison.Spelling}";
        }
    }

    // The cheapest decision sets the label's logit against the logarithm of the ratio of the two mistakes' prices.
    private static IEnumerable<Target> Prices(StratumTable table, StratumCounts counts)
    {
        for (int label = 0; counts.Prices is not null && label < table.Classes.Count; label++)
        {
            bool[] members = [.. table.Strata.Select(stratum => stratum.Label == label)];
            double mean = counts.Prices.Where((_, s) => members[s]).Sum() / counts.Weights.Where((_, s) => members[s]).Sum();
            if (mean > 0)
            {
                yield return new Target($"the price of a mistake on {table.Classes.Names[label]}", TargetKind.Price, members, mean);
            }
        }
    }
}
