using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>A combination of the keys' numbers that occurs, and by part how many rows have it.</summary>
internal sealed class DraftStratum(int[] values)
{
    public int[] Values => values;

    public long[] Rows { get; } = new long[Partition.Parts];

    public double[] Weights { get; } = new double[Partition.Parts];

    /// <summary>With an entity: the training rows in each slice.</summary>
    public long[]? SliceRows { get; init; }

    /// <summary>With prices by row: those of false positives, and then of false negatives.</summary>
    public PriceTotals[]? Prices { get; init; }
}

/// <summary>The prices of one kind of mistake over a draft stratum's rows.</summary>
internal sealed class PriceTotals
{
    /// <summary>By part, the total of weight times price.</summary>
    public double[] Totals { get; } = new double[Partition.Parts];

    /// <summary>What to say of the first cell that holds no price, should this kind of mistake turn out to be possible here.</summary>
    public string? Objection { get; set; }
}

/// <summary>
/// Numbers the strata as they turn up. Which spellings are one value, and which class is which, is known only at the end, when
/// <see cref="StratumTableBuilder"/> merges and sorts these drafts.
/// </summary>
internal sealed class StratumCollector
{
    /// <summary>The name of the group of rows with no value.</summary>
    public const string MissingGroup = "(missing)";

    private readonly KeyColumn[] _keys;
    private readonly int[] _values;

    // A trie over the keys: from a node and a value to the next node or, after the last key, to the draft.
    private readonly Dictionary<long, int> _edges = [];
    private readonly KeyReader _reader = new();
    private readonly ColumnRoles _roles;

    /// <param name="roles">What to tell apart.</param>
    /// <param name="slots">The first file's columns for the roles.</param>
    public StratumCollector(ColumnRoles roles, Slot[] slots)
    {
        Func<string, string> KeyAt(int place) => roles.HasLabel && slots[place].Column == slots[0].Column
            ? Reading.Labels.Key
            : TextKey.For(roles.MatchingOf(roles.Header.NameOf(slots[place].Column)));
        _roles = roles;
        Labels = new CategoricalKey(
            roles.Label, Reading.Labels.Key, Limits.Classes,
            "A label names a class: choose another column, or turn this one into a few classes, such as high and low.");
        Groups = [.. Keys.Groups.Select(KeyColumn (group, i) => group.IsBanded
            ? new BandKey(group)
            : new CategoricalKey(
                group.Column, KeyAt(1 + i), Limits.Groups,
                $"Group by a column with fewer values, or cut numbers into bands, as in {BandsExample(group.Column, "25", "60")}."))];
        Conditions = [.. Keys.Conditions.Select((condition, i) => new ConditionKey(condition, KeyAt(1 + Groups.Length + i)))];
        Decisions = [.. Keys.Decisions.Select(name => new CategoricalKey(
            name, Reading.Labels.Key, Limits.Classes,
            "Decisions must be spelt as the labels are. To audit a column of scores, use --score and --threshold."))];
        _keys = [roles.HasLabel ? Labels : new ConstantKey(), .. Groups, .. Conditions, .. Decisions];
        _values = new int[_keys.Length];
    }

    public StratificationKeys Keys => _roles.Keys;

    public bool HasLabel => _roles.HasLabel;

    public bool HasEntity => _roles.EntityAt >= 0;

    public bool HasPrices => Keys.Costs is { VaryByRow: true };

    public CategoricalKey Labels { get; }

    public KeyColumn[] Groups { get; }

    public ConditionKey[] Conditions { get; }

    public CategoricalKey[] Decisions { get; }

    public List<DraftStratum> Drafts { get; } = [];

    public static string BandsExample(string column, params string[] edges) =>
        MessageText.Printable($"bands({RequirementParser.Escape(column)}, {string.Join(", ", edges)})");

    public void Begin(RecordBatch batch) => _reader.Begin(batch);

    /// <summary>The number of the draft that a row of the batch belongs to.</summary>
    [MethodImpl(Jit.Hot)]
    public int Find(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        int node = -1;
        for (int i = 0; i < _keys.Length; i++)
        {
            int value = _values[i] = _reader.Read(_keys[i], cells[i], batch, row, table);

            // The odd factor spreads the halves over the hash code, which is their exclusive or.
            long edge = (((long)node << 32) | (uint)value) * 0x2545F4914F6CDD1D;
            if (!_edges.TryGetValue(edge, out node))
            {
                _edges[edge] = node = i == _keys.Length - 1 ? Discover(table, batch.Lines[row]) : _edges.Count;
            }
        }

        return node;
    }

    /// <summary>Reads a row's prices, and remembers the first cell of its draft that holds none.</summary>
    public RowPrices ReadPrices(int draft, RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        var prices = RowPrices.Read(_roles, cells);
        for (int side = 0; side < 2; side++)
        {
            if (float.IsNaN(prices.For(side == 1)))
            {
                Drafts[draft].Prices![side].Objection ??= $"{table.Place(batch.Lines[row], Keys.Costs!.For(side == 1).Column!)}: "
                    + RowPrices.Objection(batch, cells[_roles.PricesAt[side]]);
            }
        }

        return prices;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(RowTag tag, RowPrices prices)
    {
        DraftStratum draft = Drafts[tag.Draft];
        draft.Rows[(int)tag.Part]++;
        draft.Weights[(int)tag.Part] += tag.Weight;
        if (draft.SliceRows is not null && tag.Part == Part.Train)
        {
            draft.SliceRows[tag.Slice]++;
        }

        if (draft.Prices is not null)
        {
            draft.Prices[0].Totals[(int)tag.Part] += (double)tag.Weight * prices.FalsePositive;
            draft.Prices[1].Totals[(int)tag.Part] += (double)tag.Weight * prices.FalseNegative;
        }
    }

    private int Discover(Table table, long line)
    {
        if (Drafts.Count == Limits.Strata)
        {
            throw table.Context.Error(
                line,
                $"the label and {MessageText.List([.. _keys.Skip(1).Select(key => key.Column).Distinct()])} occur in more than "
                + $"{Limits.Strata} combinations, which is the limit. Use fewer or coarser groups and slices.");
        }

        Drafts.Add(new DraftStratum([.. _values])
        {
            SliceRows = HasEntity ? new long[ShardRows.Slices] : null,
            Prices = HasPrices ? [new(), new()] : null,
        });
        return Drafts.Count - 1;
    }
}
