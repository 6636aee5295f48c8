using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Rates;

/// <summary>
/// Compiles quantities to flat coefficients on the sums of one part of a data set. It finds each group's strata, and
/// <see cref="MetricForms"/> turns those into the metric's numerator and denominator.
/// </summary>
/// <param name="table">The strata.</param>
/// <param name="counts">The rows that rates are taken over.</param>
/// <param name="layout">Where each sum lies.</param>
/// <param name="expected">Other rows whose groups are listed too, as undefined if <paramref name="counts"/> lacks them.</param>
internal sealed class RateCompiler(StratumTable table, StratumCounts counts, SumLayout layout, StratumCounts? expected = null)
{
    private static readonly Comparer<int[]> KeyOrder = Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));

    private readonly Dictionary<Comparison, int> _conditions = table.Keys.Conditions.Index().ToDictionary(c => c.Item, c => c.Index);

    public CompiledRequirement Compile(Requirement requirement) =>
        new(requirement, Compile(requirement.Quantity, requirement.By, requirement.Within, FindReference(requirement)));

    public GroupRates Compile(Quantity quantity, IReadOnlyList<GroupKey> by) => Compile(quantity, by, [], null);

    // A group's key is its values of the `within` columns and then of the `by` columns, so each set's groups are consecutive.
    private GroupRates Compile(Quantity quantity, IReadOnlyList<GroupKey> by, ValueList<GroupKey> within, int[]? reference)
    {
        int[] columns = ColumnsOf(within.Concat(by));

        // Where a group takes just one share of each row, it is the spread of those shares that says how many rows it has.
        bool takesOneShare = table.Memberships.All(name => within.Concat(by).Any(key => Membership.IsNamed(name, key.Column)));
        StratumCounts rows = takesOneShare ? counts with { SquaredWeights = counts.SquaredShares ?? counts.SquaredWeights } : counts;
        var forms = new MetricForms(table, rows, layout, OfEachClass(quantity, columns));
        SortedDictionary<int[], List<int>> groups = FindGroups(quantity, columns);
        foreach (int[] key in reference is null ? [] : groups.Keys.ToArray())
        {
            // Where the reference group has no rows it is still listed, and its rate is undefined.
            groups.TryAdd([.. key[..within.Count], .. reference!], []);
        }

        int[][] keys = [.. groups.Keys];
        GroupRates rates = forms.Build([.. keys.Select(NameOf)], [.. groups.Values]);
        return keys.Length == 0 ? rates : rates with { Sets = [.. SetsOf(keys, within.Count, reference)] };

        string NameOf(int[] key)
        {
            string[] values = [.. key.Select((value, i) => table.GroupNames[columns[i]][value])];
            string name = string.Join(", ", values[within.Count..]);
            return within.Count == 0 ? name : $"{string.Join(", ", values[..within.Count])}: {name}";
        }
    }

    // With no positive class, `recall by label` is each class's own recall, which is the accuracy on its rows.
    private Quantity OfEachClass(Quantity quantity, int[] columns)
    {
        bool IsLabel(int column) => table.Strata.DistinctBy(stratum => (stratum.Groups[column], stratum.Label)).Count()
            == table.Strata.DistinctBy(stratum => stratum.Groups[column]).Count();
        bool isOfPositives = quantity.Metric is Metric.TruePositiveRate or Metric.FalseNegativeRate;
        return isOfPositives && table.Classes.Positive is null && columns.Any(IsLabel)
            ? quantity with { Metric = quantity.Metric == Metric.TruePositiveRate ? Metric.Accuracy : Metric.Error }
            : quantity;
    }

    private SortedDictionary<int[], List<int>> FindGroups(Quantity quantity, int[] columns)
    {
        // A condition on group columns alone leaves groups out on purpose. Any other group that a slice empties stays, undefined.
        HashSet<string> grouped = [.. columns.Select(column => table.Keys.Groups[column].Column)];
        Condition[] exclusions = [.. quantity.Slice.Where(part => part.Comparisons().All(test => grouped.Contains(test.Column)))];
        var groups = new SortedDictionary<int[], List<int>>(KeyOrder);
        if (columns.Length == 0)
        {
            groups[[]] = [];
        }

        for (int s = 0; s < layout.Strata; s++)
        {
            Stratum stratum = table.Strata[s];
            bool isCounted = stratum.Label != Stratum.Unlabelled || !quantity.Metric.NeedsLabels();
            if (isCounted && (counts.Weights[s] > 0 || expected?.Weights[s] > 0) && Satisfies(stratum, exclusions))
            {
                int[] key = KeyOf(stratum, columns);
                groups.TryAdd(key, []);
                if (Satisfies(stratum, quantity.Slice))
                {
                    groups[key].Add(s);
                }
            }
        }

        return groups;
    }

    // The reference group's values of the `by` columns; null if the requirement names none.
    private int[]? FindReference(Requirement requirement)
    {
        if (!requirement.HasReferenceGroup)
        {
            return null;
        }

        int[] columns = ColumnsOf(requirement.By);
        Condition[] conditions = [.. requirement.ReferenceComparisons()];
        if (table.Strata.FirstOrDefault(stratum => Satisfies(stratum, conditions)) is { } member)
        {
            return KeyOf(member, columns);
        }

        string name = string.Join(", ", requirement.ReferenceGroup.Select(value => value.Text));
        IEnumerable<string> known = table.Strata
            .Select(stratum => string.Join(", ", columns.Select(column => table.GroupNames[column][stratum.Groups[column]])));
        throw new InputException(
            $"No row is in the reference group {MessageText.Quote(name)} of {MessageText.Quote(requirement.Text)}. "
            + $"The groups are {MessageText.List([.. known.Distinct()])}.");
    }

    private static IEnumerable<GroupSet> SetsOf(int[][] keys, int shared, int[]? reference)
    {
        for (int start = 0, end; start < keys.Length; start = end)
        {
            int found = -1;
            for (end = start; end < keys.Length && keys[end].AsSpan(..shared).SequenceEqual(keys[start].AsSpan(..shared)); end++)
            {
                found = reference is not null && keys[end].AsSpan(shared..).SequenceEqual(reference) ? end : found;
            }

            yield return new GroupSet(start, end, found);
        }
    }

    private static int[] KeyOf(Stratum stratum, int[] columns) => Array.ConvertAll(columns, column => stratum.Groups[column]);

    private int[] ColumnsOf(IEnumerable<GroupKey> keys) =>
        [.. keys.Select(key => table.Keys.Groups.Index().First(known => known.Item == key).Index)];

    private bool Satisfies(Stratum stratum, IReadOnlyList<Condition> conditions) =>
        conditions.All(condition => condition.Holds(comparison => stratum.Conditions[_conditions[comparison]]));
}
