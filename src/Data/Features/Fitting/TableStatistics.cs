using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Sampling;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features.Fitting;

/// <summary>What one split's training rows hold.</summary>
internal sealed record TableTally(long Rows, ColumnStatistics[] Columns, SparseFeature[] Sparse, HashSample<double[]> Sample);

/// <summary>
/// Tallies the first slots of some batches. It takes rows one by one, so how they were batched changes no bit. Each split of the
/// input is tallied apart and the tallies are added in order, so neither does it matter which silo read a split.
/// </summary>
/// <param name="columns">One for each slot.</param>
/// <param name="split">Names the split, which seeds the sample of its rows.</param>
internal sealed class TableStatistics(ColumnStatistics[] columns, long split = 0)
{
    private const int SampledValues = 1 << 17;
    private const int MinSampledRows = 128;
    private const int MaxSampledRows = 4096;

    // With fewer rows, loading and storing the sums costs more than vectors save.
    private const int FewestRowsForVectors = 32;

    // Each vector of columns sweeps the rows, which should still be in the cache for the next.
    private const int RowsAtOnce = 192;

    private readonly HashSample<double[]> _sample =
        new() { Capacity = Math.Clamp(SampledValues / Math.Max(columns.Length, 1), MinSampledRows, MaxSampledRows) };

    private CounterRng _draws = new(0, split);
    private bool _sharesSparse;

    public long Rows { get; private set; }

    public bool IsFirstSplit { get; } = split == 0;

    public SparseStatistics Sparse { get; private init; } = new();

    public ColumnStatistics[] Columns => columns;

    /// <summary>A column's numbers or dates in a random sample of the rows, in no fixed order. Other cells are NaN.</summary>
    public double[] SampleOf(int slot) => [.. _sample.Items.Values.Select(row => row[slot])];

    /// <summary>
    /// An empty tally for the next split on this machine. Sparse features may be millions and their order changes nothing, so it
    /// counts them straight into this one.
    /// </summary>
    public TableStatistics ForSplit(long next) =>
        new(Array.ConvertAll(columns, column => column.ForNextSplit()), next)
        {
            Sparse = Sparse,
            _sharesSparse = true,
            _sample = { Level = _sample.Level },
        };

    public TableTally ToTally() => new(Rows, columns, _sharesSparse ? [] : Sparse.ToArray(), _sample);

    /// <summary>Adds the next split's tally.</summary>
    public void Add(TableTally later)
    {
        Rows += later.Rows;
        for (int slot = 0; slot < columns.Length; slot++)
        {
            columns[slot].Add(later.Columns[slot]);
        }

        Array.ForEach(later.Sparse, feature => Sparse.Add(feature, "The data"));
        _sample.Add(later.Sample, (first, _) => first);
    }

    /// <summary>Throws <see cref="InputException"/> if a column has more categories than the limit, and is no id.</summary>
    public void RefuseOverflow()
    {
        if (Array.Find(columns, column => column.HasTooManyCategories) is { } column)
        {
            throw EncoderFit.TooManyCategories(column);
        }
    }

    [MethodImpl(Jit.Hot)]
    public void Add(RecordBatch batch, Table table, Func<int, bool> counts)
    {
        foreach (Word word in batch.Words)
        {
            if (word.Slot < columns.Length && word.Kind is CellKind.Text)
            {
                columns[word.Slot].HasAnyText = true;
            }
        }

        for (int slot = 0; slot < columns.Length; slot++)
        {
            columns[slot].Padded += batch.Padded[slot];
            columns[slot].AllRows += batch.Rows;
        }

        var forms = new Form?[batch.Words.Count];
        Span<int> rows = stackalloc int[RowsAtOnce];
        for (int row = 0; row < batch.Rows;)
        {
            int taken = 0;
            for (; row < batch.Rows && taken < rows.Length; row++)
            {
                rows[taken] = row;
                taken += counts(row) ? 1 : 0;
            }

            AddRows(batch, rows[..taken], forms, table);
        }

        Array.ForEach(columns, column => column.Rows = Rows);
    }

    [MethodImpl(Jit.Hot)]
    private void AddRows(RecordBatch batch, ReadOnlySpan<int> rows, Form?[] forms, Table table)
    {
        Span<int> rowStarts = stackalloc int[rows.Length];
        for (int i = 0; i < rows.Length; i++)
        {
            rowStarts[i] = rows[i] * batch.Width;
        }

        using PooledList<(int Slot, bool NeedsNumbers)> remaining = AddAdjacentNumbers(batch, rowStarts);
        foreach (int row in rows)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            foreach ((int slot, bool needsNumbers) in remaining.Span)
            {
                if (needsNumbers ? !columns[slot].Numbers.TryAdd(cells[slot]) : !double.IsFinite(cells[slot]))
                {
                    AddOther(slot, cells[slot], batch, forms, table, batch.Lines[row]);
                }
            }

            if (batch.SparseEnds.Count > 0)
            {
                Range entries = batch.SparseRange(row);
                Sparse.Add(batch.SparseIndices.Span[entries], batch.SparseValues.Span[entries], table);
            }

            if (_draws.Next() is var draw && _sample.Admits(draw))
            {
                Sample(draw, batch, cells);
            }

            Rows++;
        }
    }

    [MethodImpl(Jit.Hot | MethodImplOptions.NoInlining)]
    private void Sample(ulong draw, RecordBatch batch, ReadOnlySpan<double> cells)
    {
        double[] values = new double[columns.Length];
        for (int slot = 0; slot < values.Length; slot++)
        {
            values[slot] = batch.WordAt(cells[slot])?.Value ?? cells[slot];
        }

        _sample.Add(draw, values, (first, _) => first);
    }

    // Adds finite numbers a vector of columns at a time, and gives the slots that have other cells or were declined.
    private PooledList<(int Slot, bool NeedsNumbers)> AddAdjacentNumbers(RecordBatch batch, ReadOnlySpan<int> rowStarts)
    {
        var remaining = new PooledList<(int, bool)>();
        int lanes = Vector<double>.Count;
        for (int first = 0; first < columns.Length;)
        {
            bool wereAdded = rowStarts.Length >= FewestRowsForVectors && first + lanes <= columns.Length
                && columns[first].Numbers.Count > 0
                && Moments.TryAddRows(columns.AsSpan(first, lanes), batch.Cells.Span[first..], rowStarts, AreFinite(first));
            for (int end = first + (wereAdded ? lanes : 1); first < end; first++)
            {
                if (!wereAdded || batch.Irregular[first])
                {
                    remaining.Add((first, !wereAdded));
                }
            }
        }

        return remaining;

        bool AreFinite(int first) => !batch.Irregular.AsSpan(first, lanes).Contains(true);
    }

    [MethodImpl(Jit.Hot | MethodImplOptions.NoInlining)]
    private void AddOther(int slot, double cell, RecordBatch batch, Form?[] forms, Table table, long line)
    {
        if (RecordBatch.WordIndex(cell) is >= 0 and int word)
        {
            columns[slot].Add(batch.Words[word], ref forms[word], table, line);
        }
        else if (double.IsNaN(cell))
        {
            columns[slot].Blank++;
        }
        else if (double.IsInfinity(cell))
        {
            columns[slot].AddInfinite(table, line);
        }
        else
        {
            columns[slot].Numbers.Add(cell);
        }
    }
}
