using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Rates;

/// <summary>Compiles quantities to flat coefficients on the sums of one part of a data set.</summary>
/// <param name="table">The strata.</param>
/// <param name="counts">The rows that rates are taken over.</param>
/// <param name="layout">Where each sum lies.</param>
/// <param name="expected">Other rows whose groups are listed too, as undefined if the stratum counts lacks them.</param>
internal sealed class RateCompiler(StratumTable table, StratumCounts counts, SumLayout layout, StratumCounts? expected = null)
{
    public CompiledRequirement Compile(Requirement requirement) => new(requirement, Compile(requirement.Quantity, requirement.By));

    public GroupRates Compile(Quantity quantity, IReadOnlyList<string> by)
    {
        RequireClasses(quantity);
        int[] columns = [.. by.Select(column => IndexOf(table.Keys.Groups, column))];
        int[] conditions = [.. quantity.Slice.Select(comparison => IndexOf(table.Keys.Conditions, comparison))];

        // A slice on a group column leaves groups out on purpose. Any other group that a slice empties stays, undefined.
        int[] exclusions = [.. conditions.Where(condition => by.Contains(table.Keys.Conditions[condition].Column))];
        var groups = new SortedDictionary<int[], List<int>>(Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b)));
        if (by.Count == 0)
        {
            groups[[]] = [];
        }

        for (int c = 0; c < layout.Strata; c++)
        {
            Stratum stratum = table.Strata[c];
            if ((counts.Rows[c] > 0 || expected?.Rows[c] > 0) && exclusions.All(condition => stratum.Conditions[condition]))
            {
                int[] key = Array.ConvertAll(columns, column => stratum.Groups[column]);
                List<int> members = groups.TryGetValue(key, out List<int>? found) ? found : groups[key] = [];
                if (conditions.All(condition => stratum.Conditions[condition]) && IsUnder(quantity.Metric, stratum))
                {
                    members.Add(c);
                }
            }
        }

        string[] names = [.. groups.Keys.Select(key => string.Join(", ", key.Select((value, i) => table.GroupNames[columns[i]][value])))];
        return Build(quantity, names, [.. groups.Values]);
    }

    private static int IndexOf<T>(IReadOnlyList<T> items, T item) => items.Index().First(entry => Equals(entry.Item, item)).Index;

    private void RequireClasses(Quantity quantity)
    {
        bool needsPositive = quantity.Metric is Metric.PositiveRate or Metric.Precision
            or Metric.TruePositiveRate or Metric.FalseNegativeRate or Metric.FalsePositiveRate or Metric.TrueNegativeRate;
        if (needsPositive && table.Classes.Positive is null)
        {
            throw new InputException(
                $"{MessageText.Quote(quantity.Text)} needs a positive class, and the label has {layout.Classes} classes. "
                + "Name one with data.positive, or bound a class's error, as in "
                + $"error[label == \"{MessageText.Printable(table.Classes.Names[0])}\"].");
        }

        if (quantity.Metric == Metric.Auc && (layout.Classes != 2 || quantity.Slice.Count > 0))
        {
            throw new InputException(
                "auc is taken over all rows of a label with two classes. Drop its slice, or choose another objective.");
        }
    }

    private bool IsUnder(Metric metric, Stratum stratum) => metric switch
    {
        Metric.TruePositiveRate or Metric.FalseNegativeRate => stratum.Label == table.Classes.Positive,
        Metric.FalsePositiveRate or Metric.TrueNegativeRate => stratum.Label != table.Classes.Positive,
        _ => true,
    };

    private GroupRates Build(Quantity quantity, string[] names, List<int>[] groups)
    {
        double[] weights = Array.ConvertAll(groups, strata => strata.Sum(c => counts.Weights[c]));
        long[] rows = Array.ConvertAll(groups, strata => strata.Sum(c => counts.Rows[c]));
        var above = new Builder(layout, counts, new double[groups.Length]);
        var below = new Builder(layout, counts, quantity.Metric == Metric.Precision ? new double[groups.Length] : weights);
        int reference = quantity.Reference is { } column ? IndexOf(table.Keys.Decisions, column) : -1;
        for (int g = 0; g < groups.Length; g++)
        {
            foreach (int c in groups[g])
            {
                AddStratum(quantity.Metric, g, c, reference < 0 ? -1 : table.Strata[c].Decisions[reference], above, below);
            }
        }

        if (quantity.Metric == Metric.Auc)
        {
            above.Terms.Add(new(0, layout.Auc, weights[0]));
        }

        return new GroupRates(names, rows, weights, above.Build(), below.Build());
    }

    // The definition of every metric, one stratum at a time.
    private void AddStratum(Metric metric, int g, int c, int earlier, Builder above, Builder below)
    {
        int label = layout.Labels[c], positive = table.Classes.Positive ?? -1;
        switch (metric)
        {
            case Metric.PositiveRate or Metric.TruePositiveRate or Metric.FalsePositiveRate:
                above.Count(g, c, positive, decided: true);
                break;
            case Metric.FalseNegativeRate or Metric.TrueNegativeRate:
                above.Count(g, c, positive, decided: false);
                break;
            case Metric.Accuracy or Metric.Error:
                above.Count(g, c, label, decided: metric == Metric.Accuracy);
                break;
            case Metric.Churn:
            case Metric.Regression when earlier == label:
                above.Count(g, c, earlier, decided: false);
                break;
            case Metric.Precision:
                below.Count(g, c, positive, decided: true);
                if (label == positive)
                {
                    above.Count(g, c, positive, decided: true);
                }

                break;
            case Metric.LogLoss:
                above.Terms.Add(new(g, layout.CrossEntropy(c, label), 1));
                break;
            case Metric.HingeLoss or Metric.SigmoidLoss:
                above.Terms.Add(new(g, metric == Metric.HingeLoss ? layout.Hinge(c) : layout.Sigmoid(c), 1));
                break;
        }
    }

    private sealed class Builder(SumLayout layout, StratumCounts counts, double[] constants)
    {
        public List<LinearForms.Term> Terms { get; } = [];

        // Adds the weight of the stratum's rows that are, or are not, decided as class k.
        public void Count(int group, int stratum, int k, bool decided)
        {
            bool stored = decided != (layout.Classes == 2 && k == 0);
            constants[group] += stored ? 0 : counts.Weights[stratum];
            Terms.Add(new(group, layout.Decided(stratum, k), stored ? 1 : -1));
        }

        public LinearForms Build() => new(constants, Terms);
    }
}
