using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// Numbers the strata as they turn up. Which spellings are one value, and which class is which, is known only at the end, when
/// <see cref="StratumTableBuilder"/> merges and sorts these drafts.
/// </summary>
internal sealed class StratumCollector
{
    private const int RecentBits = 8;

    private readonly KeyColumn[] _keys;
    private readonly int[] _values;

    // A trie over the keys: from a node and a value to the next node or, after the last key, to the draft.
    private readonly Dictionary<long, int> _edges = [];

    // The edges last followed, by their leading bits. The dictionary alone costs a call for each key of each row.
    private readonly (long Edge, int Next)[] _recent = new (long, int)[1 << RecentBits];
    private readonly KeyReader _reader = new();
    private readonly ColumnRoles _roles;

    /// <param name="roles">What to tell apart.</param>
    /// <param name="isSliced">Whether each training row is given its fold slice.</param>
    public StratumCollector(ColumnRoles roles, bool isSliced)
    {
        Slot[] slots = roles.FirstSlots;
        Func<string, string> KeyAt(int place, bool namesGroups = false) => slots[place].Column switch
        {
            int column when roles.HasLabel && column == slots[0].Column => Reading.Labels.Key,
            int column when namesGroups && roles.Header.IsCategorical(column) => TextKey.For(Matching.Exact),
            int column => TextKey.For(roles.MatchingOf(roles.Header.NameOf(column))),
        };
        (_roles, IsSliced) = (roles, isSliced);
        Labels = new CategoricalKey(
            roles.Label, Reading.Labels.Key, Limits.Classes,
            "A label names a class: choose another column, or turn this one into a few classes, such as high and low. "
            + "To predict an amount, write 'minimize: rmse'.");
        Groups = [.. Keys.Groups.Select(KeyColumn (group, i) => group.IsBanded
            ? new BandKey(group)
            : new CategoricalKey(
                group.Column, KeyAt(1 + i, namesGroups: true), Limits.Groups,
                $"Group by a column with fewer values, or cut numbers into bands, as in {BandsExample(group.Column, "25", "60")}."))];
        Conditions = [.. Keys.Conditions.Select((condition, i) => new ConditionKey(condition, KeyAt(1 + Groups.Length + i)))];
        Decisions = [.. Keys.Decisions.Select(name => new CategoricalKey(
            name, Reading.Labels.Key, Limits.Classes,
            "Decisions must be spelt as the labels are. To audit a column of scores, use --score and --threshold."))];
        _keys = [roles is { HasLabel: true, IsRegression: false } ? Labels : new ConstantKey(), .. Groups, .. Conditions, .. Decisions];
        _values = new int[_keys.Length];
    }

    public StratificationKeys Keys => _roles.Keys;

    public bool HasLabel => _roles.HasLabel;

    public MembershipReader? Memberships => _roles.Memberships;

    public bool IsSliced { get; }

    public bool HasPrices => Keys.Costs is { VaryByRow: true };

    public CategoricalKey Labels { get; }

    public KeyColumn[] Groups { get; }

    public ConditionKey[] Conditions { get; }

    public CategoricalKey[] Decisions { get; }

    public List<ProvisionalStratum> Drafts { get; } = [];

    public static string BandsExample(string column, params string[] edges) =>
        MessageText.Printable($"bands({RequirementParser.Escape(column)}, {string.Join(", ", edges)})");

    public void Begin(RecordBatch batch) => _reader.Begin(batch);

    /// <summary>The number of the draft that a row of the batch belongs to.</summary>
    [MethodImpl(Jit.Hot)]
    public int Find(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        bool isUnlabelled = _roles.LacksLabel(batch, cells[0]);
        int node = Follow(-1, 0, isUnlabelled ? Stratum.Unlabelled : _reader.Read(_keys[0], cells[0], batch, row, table));
        for (int i = 1; i < _keys.Length; i++)
        {
            node = Follow(node, i, _reader.Read(_keys[i], cells[i], batch, row, table));
        }

        return node < Limits.Strata ? node : throw table.Context.Error(batch.Lines[row], TooManyStrata());
    }

    public KeyTally[] Tallies() => Array.ConvertAll(_keys, key => key.Tally);

    /// <summary>Adds the next split's drafts, with its <see cref="Tallies"/>, and gives their numbers here.</summary>
    public int[] Add(List<ProvisionalStratum> later, KeyTally[] tallies)
    {
        int[]?[] codes = [.. _keys.Zip(tallies, (key, tally) => key.Add(tally))];
        int[] numbers = new int[later.Count];
        for (int draft = 0; draft < numbers.Length; draft++)
        {
            int node = -1;
            for (int key = 0; key < _keys.Length; key++)
            {
                int value = later[draft].Values[key];
                node = Follow(node, key, value == Stratum.Unlabelled ? value : codes[key]?[value] ?? value);
            }

            numbers[draft] = node < Limits.Strata ? node : throw new InputException($"In the data, {TooManyStrata()}");
            Drafts[node].Add(later[draft]);
        }

        return numbers;
    }

    /// <summary>Reads a row's prices, and remembers the first cell of its draft that holds none.</summary>
    public RowPrices ReadPrices(int draft, RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        var prices = RowPrices.Read(_roles, cells);
        for (int side = 0; side < 2; side++)
        {
            if (float.IsNaN(prices.For(side == 1)))
            {
                Drafts[draft].Prices[side].Objection ??=
                    RowPrices.Rule.Objection(batch, row, cells[_roles.PricesAt[side]], table, Keys.Costs!.For(side == 1).Column!);
            }
        }

        return prices;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Follow(int node, int key, int value)
    {
        _values[key] = value;

        // The odd factor spreads the halves over all the bits. No edge is 0, which marks an empty place among the recent ones.
        long edge = (((node + 2L) << 32) | (uint)value) * 0x2545F4914F6CDD1D;
        ref (long Edge, int Next) recent = ref _recent[edge >>> (64 - RecentBits)];
        if (recent.Edge != edge && !_edges.TryGetValue(edge, out recent.Next))
        {
            _edges[edge] = recent.Next = key == _keys.Length - 1 ? Discover() : _edges.Count;
        }

        recent.Edge = edge;
        return recent.Next;
    }

    private string TooManyStrata() =>
        $"the label and {MessageText.List([.. _keys.Skip(1).Select(key => key.Column).Distinct()])} occur in more than "
        + $"{Limits.Strata} combinations, which is the limit. Use fewer or coarser groups and slices.";

    private int Discover()
    {
        Drafts.Add(new ProvisionalStratum([.. _values])
        {
            SliceRows = IsSliced ? new long[ShardRows.Slices] : [],
            Prices = HasPrices ? [new(), new()] : [],
            Shares = Memberships is null ? [] : new double[Partition.Parts * Memberships.Profiles],
        });
        return Drafts.Count - 1;
    }
}
