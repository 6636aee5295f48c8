using System.Runtime.CompilerServices;
using DistOpt.Core;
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
    private int[] _wordValues = [];

    /// <param name="keys">What to tell apart.</param>
    /// <param name="label">The label column's name.</param>
    /// <param name="isLabel">Whether the key at this place, counting the label as 0, reads the label column.</param>
    public StratumCollector(StratificationKeys keys, string label, Func<int, bool> isLabel)
    {
        Func<string, string> KeyAt(int place) => isLabel(place) ? Reading.Labels.Key : TextKey.Of;
        Keys = keys;
        Labels = new CategoricalKey(
            label, Reading.Labels.Key, Limits.Classes,
            "A label names a class: choose another column, or turn this one into a few classes, such as high and low.");
        Groups = [.. keys.Groups.Select((name, i) =>
            new CategoricalKey(name, KeyAt(1 + i), Limits.Groups, "Group by a column with fewer values, or put these into bands."))];
        Conditions = [.. keys.Conditions.Select((condition, i) => new ConditionKey(condition, KeyAt(1 + Groups.Length + i)))];
        Decisions = [.. keys.Decisions.Select(name => new CategoricalKey(
            name, Reading.Labels.Key, Limits.Classes, "Decisions must be spelt as the labels are, and not be scores."))];
        _keys = [Labels, .. Groups, .. Conditions, .. Decisions];
        _values = new int[_keys.Length];
    }

    public StratificationKeys Keys { get; }

    public CategoricalKey Labels { get; }

    public CategoricalKey[] Groups { get; }

    public ConditionKey[] Conditions { get; }

    public CategoricalKey[] Decisions { get; }

    public List<DraftStratum> Drafts { get; } = [];

    /// <summary>How many slots it reads.</summary>
    public int Width => _keys.Length;

    public void Begin(RecordBatch batch)
    {
        _wordValues = new int[batch.Words.Count];
        Array.Fill(_wordValues, -1);
    }

    /// <summary>Counts a row of the batch, and returns its draft's number.</summary>
    [MethodImpl(Jit.Hot)]
    public int Add(RecordBatch batch, int row, ReadOnlySpan<double> cells, Part part, float weight, Table table)
    {
        int node = -1;
        for (int i = 0; i < _keys.Length; i++)
        {
            int word = RecordBatch.WordIndex(cells[i]), value = word < 0 ? -1 : _wordValues[word];
            if (value < 0)
            {
                value = _keys[i].Classify(cells[i], batch.WordAt(cells[i]), table, batch.Lines[row]);
                if (word >= 0)
                {
                    _wordValues[word] = value;
                }
            }

            _values[i] = value;

            // The odd factor spreads the halves over the hash code, which is their exclusive or.
            long edge = (((long)node << 32) | (uint)value) * 0x2545F4914F6CDD1D;
            if (!_edges.TryGetValue(edge, out node))
            {
                _edges[edge] = node = i == _keys.Length - 1 ? Discover(table, batch.Lines[row]) : _edges.Count;
            }
        }

        DraftStratum draft = Drafts[node];
        draft.Rows[(int)part]++;
        draft.Weights[(int)part] += weight;
        return node;
    }

    private int Discover(Table table, long line)
    {
        if (Drafts.Count == Limits.Strata)
        {
            throw table.Context.Error(
                line,
                $"the label and {MessageText.List([.. _keys.Skip(1).Select(keyColumn => keyColumn.Column).Distinct()])} occur in more than "
                + $"{Limits.Strata} combinations, which is the limit. Use fewer or coarser groups and slices.");
        }

        Drafts.Add(new DraftStratum([.. _values]));
        return Drafts.Count - 1;
    }
}
