using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// Reads the groups that are known by probability. A row's profile is one value of each, with the product of their probabilities.
/// The rows are told apart by the other keys alone, and each of those strata then becomes one for each profile.
/// </summary>
/// <param name="memberships">Those that the keys name.</param>
/// <param name="keys">All the job's.</param>
internal sealed class MembershipReader(Membership[] memberships, StratificationKeys keys)
{
    private const int MostProfiles = 64;

    // What rounding one probability to two decimals may leave.
    private const double Rounding = 0.005;

    private static readonly NumberRule Probability = new("probability", 0, 1, "Give a number from 0 to 1.");

    public int Profiles { get; } = Combinations(memberships) is <= MostProfiles and double count
        ? (int)count
        : throw new InputException($"data.memberships takes at most {MostProfiles} combinations of groups. Merge the small ones.");

    /// <summary>The columns of probabilities, in the order of their cells.</summary>
    public IEnumerable<string> Columns => memberships.SelectMany(membership => membership.Columns.Values);

    /// <summary>The keys that the table's own columns give.</summary>
    public StratificationKeys OtherKeys => keys with
    {
        Groups = [.. keys.Groups.Where(key => IndexOf(key.Column) < 0)],
        Conditions = [.. keys.Conditions.Where(test => IndexOf(test.Column) < 0)],
    };

    /// <summary>Rows in proportion to the weights, where a part's counts have them all in the strata that store them.</summary>
    public static StratumCounts Apportion(StratumCounts counts, int profiles)
    {
        long[] rows = [.. counts.Rows];
        for (int first = 0; profiles > 1 && first < rows.Length; first += profiles)
        {
            (double total, double sum, long given) = (counts.Weights[first..(first + profiles)].Sum(), 0, 0);
            for (int s = first; s < first + profiles && total > 0; given += rows[s++])
            {
                rows[s] = (long)Math.Round(counts.Rows[first] * (sum += counts.Weights[s]) / total) - given;
            }
        }

        return counts with { Rows = rows };
    }

    /// <summary>Throws <see cref="InputException"/> unless each group's cells are probabilities that sum to 1.</summary>
    public void Check(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        int next = 0;
        foreach ((string name, IReadOnlyDictionary<string, string> columns) in memberships)
        {
            double total = 0;
            foreach (string column in columns.Values)
            {
                total += Probability.Require(batch, row, cells[next++], table, column);
            }

            if (Math.Abs(total - 1) > Rounding * columns.Count)
            {
                throw new InputException(
                    $"{table.Place(batch.Lines[row], columns.Values.Last())}: the probabilities of {MessageText.Quote(name)} sum to "
                    + $"{TextKey.Spell(Math.Round(total, 6))}, not 1. List a column for every group in data.memberships.");
            }
        }
    }

    /// <summary>Each profile's probability, from cells that <see cref="Check"/> has passed. The last group varies fastest.</summary>
    public void Read(ReadOnlySpan<double> cells, Span<float> shares)
    {
        shares[..Profiles].Fill(1);
        int stride = Profiles;
        foreach (Membership membership in memberships)
        {
            int count = membership.Columns.Count;
            double total = System.Numerics.Tensors.TensorPrimitives.Sum(cells[..count]);
            stride /= count;
            for (int profile = 0; profile < Profiles; profile++)
            {
                shares[profile] *= (float)(cells[profile / stride % count] / total);
            }

            cells = cells[count..];
        }
    }

    /// <summary>Adds a row's weight to its draft's totals.</summary>
    public void Count(ReadOnlySpan<double> cells, RowTag tag, ProvisionalStratum draft)
    {
        Span<float> shares = stackalloc float[Profiles];
        Read(cells, shares);
        for (int profile = 0; profile < Profiles; profile++)
        {
            draft.Shares[((int)tag.Part * Profiles) + profile] += tag.Weight * shares[profile];
        }
    }

    /// <summary>From the strata of the other keys to those of all.</summary>
    public StratumPlan Expand(StratumPlan plan, List<ProvisionalStratum> drafts)
    {
        (StratumTable table, StratificationKeys others) = (plan.Table, plan.Table.Keys);
        if ((long)table.Strata.Count * Profiles > Limits.Strata)
        {
            throw new InputException($"The label, groups and memberships make over {Limits.Strata} combinations. Use coarser ones.");
        }

        StratumCounts[] counts =
            Array.ConvertAll(plan.Counts, part => new StratumCounts(Spread(part.Rows, 1), new double[part.Rows.Length * Profiles]));
        foreach ((ProvisionalStratum draft, int stratum) in drafts.Zip(plan.StratumOfDraft))
        {
            foreach ((int i, double weight) in draft.Shares.Index())
            {
                counts[i / Profiles].Weights[(stratum * Profiles) + (i % Profiles)] += weight;
            }
        }

        GroupKey[] groups = [.. others.Groups, .. keys.Groups.Except(others.Groups)];
        Comparison[] conditions = [.. others.Conditions, .. keys.Conditions.Except(others.Conditions)];
        (GroupKey[] ownGroups, Comparison[] ownConditions) = (groups[others.Groups.Count..], conditions[others.Conditions.Count..]);
        if (Array.Exists(ownGroups, key => key.IsBanded) || Array.Exists(ownConditions, test => test.IsOrdering)
            || table.Keys.Costs?.VaryByRow == true)
        {
            throw new InputException("A group of data.memberships takes no bands, no comparison by size, and no prices from a column.");
        }

        IEnumerable<Stratum> strata = table.Strata.SelectMany(_ => Enumerable.Range(0, Profiles), (stratum, profile) => stratum with
        {
            Groups = [.. stratum.Groups, .. ownGroups.Select(key => ValueOf(key.Column, profile))],
            Conditions = [.. stratum.Conditions, .. ownConditions.Select(test => Holds(test, ValueOf(test.Column, profile)))],
        });
        var expanded = new StratumTable(
            table.Classes, others with { Groups = groups, Conditions = conditions },
            [.. table.GroupNames, .. ownGroups.Select(key => NamesOf(key.Column))], [.. strata])
        {
            Memberships = Array.ConvertAll(memberships, membership => membership.Name),
            Profiles = Profiles,
        };
        return new StratumPlan(expanded, Array.ConvertAll(plan.StratumOfDraft, stratum => stratum * Profiles), counts)
        {
            SliceRows = plan.SliceRows is { } sliced ? Spread(sliced, ShardRows.Slices) : null,
        };
    }

    private static double Combinations(Membership[] some) => some.Aggregate(1.0, (product, one) => product * one.Columns.Count);

    // Each stratum's rows are stored in the first of its profiles.
    private long[] Spread(long[] rows, int perStratum) =>
        [.. rows.Chunk(perStratum).SelectMany(own => own.Concat(new long[(Profiles - 1) * perStratum]))];

    private int IndexOf(string column) => Array.FindIndex(memberships, membership => Membership.IsNamed(membership.Name, column));

    private string[] NamesOf(string column) => [.. memberships[IndexOf(column)].Columns.Keys];

    private int ValueOf(string column, int profile) =>
        profile / (int)Combinations(memberships[(IndexOf(column) + 1)..]) % NamesOf(column).Length;

    private bool Holds(Comparison test, int value)
    {
        string[] names = NamesOf(test.Column);
        return test.Values.Select(Find).ToArray().Contains(value) != (test.Relation == Relation.NotEqual);

        int Find(Literal wanted) => Array.FindIndex(names, name => Membership.IsNamed(name, wanted.Text)) is >= 0 and int found
            ? found
            : throw new InputException(
                $"data.memberships gives {MessageText.Quote(test.Column)} no group {MessageText.Quote(wanted.Text)}. "
                + $"Its groups are {MessageText.List(names)}.");
    }
}
