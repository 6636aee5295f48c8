using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features.Fitting;

/// <summary>
/// Tallies the first slots of some batches. It takes rows one by one, so how they were batched changes no bit. Sums are taken
/// over each split of the input and then added in order, so neither does it matter which silo read a split.
/// </summary>
internal sealed class TableStatistics(ColumnStatistics[] columns)
{
    // With fewer rows, loading and storing the sums costs more than vectors save.
    private const int FewestRowsForVectors = 32;

    // Each vector of columns sweeps the rows, which should still be in the cache for the next.
    private const int RowsAtOnce = 192;

    private readonly Moments[] _numbers = new Moments[columns.Length];
    private readonly Moments[] _earlierSplits = new Moments[columns.Length];

    public long Rows { get; private set; }

    public SparseStatistics Sparse { get; } = new();

    /// <summary>The tallies as they stand.</summary>
    public ColumnStatistics[] Columns()
    {
        for (int slot = 0; slot < columns.Length; slot++)
        {
            (columns[slot].Numbers, columns[slot].Rows) = (_earlierSplits[slot].Then(_numbers[slot]), Rows);
        }

        return columns;
    }

    /// <summary>Call between the last batch of one split and the first of the next.</summary>
    public void EndSplit()
    {
        for (int slot = 0; slot < columns.Length; slot++)
        {
            _earlierSplits[slot] = _earlierSplits[slot].Then(_numbers[slot]);
            _numbers[slot] = default;
            columns[slot].EndSplit();
        }
    }

    public void WriteTo(WireWriter writer)
    {
        writer.Value(Rows);
        foreach (ColumnStatistics column in Columns())
        {
            writer.Value(column.Numbers);
            column.WriteTo(writer);
        }

        Sparse.WriteTo(writer);
    }

    /// <summary>Adds what <see cref="WriteTo"/> wrote of the next split.</summary>
    public void MergeFrom(WireReader reader)
    {
        Rows += reader.Value<long>();
        for (int slot = 0; slot < columns.Length; slot++)
        {
            _earlierSplits[slot] = _earlierSplits[slot].Then(reader.Value<Moments>());
            columns[slot].MergeFrom(reader);
        }

        Sparse.MergeFrom(reader);
    }

    /// <summary>The first column that has more categories than the limit, and is no id.</summary>
    public ColumnStatistics? Overflowing() => Array.Find(columns, column => column.HasTooManyCategories);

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
        Moments[] numbers = _numbers;
        foreach (int row in rows)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            foreach ((int slot, bool needsNumbers) in remaining.Span)
            {
                if (needsNumbers ? !numbers[slot].TryAdd(cells[slot]) : !double.IsFinite(cells[slot]))
                {
                    AddOther(slot, cells[slot], batch, forms, table, batch.Lines[row]);
                }
            }

            if (batch.SparseEnds.Count > 0)
            {
                Range entries = batch.SparseRange(row);
                Sparse.Add(batch.SparseIndices.Span[entries], batch.SparseValues.Span[entries], table);
            }

            Rows++;
        }
    }

    // Adds finite numbers a vector of columns at a time, and gives the slots that have other cells or were declined.
    private PooledList<(int Slot, bool NeedsNumbers)> AddAdjacentNumbers(RecordBatch batch, ReadOnlySpan<int> rowStarts)
    {
        var remaining = new PooledList<(int, bool)>();
        int lanes = Vector<double>.Count;
        for (int first = 0; first < _numbers.Length;)
        {
            bool wereAdded = rowStarts.Length >= FewestRowsForVectors && first + lanes <= _numbers.Length && _numbers[first].Count > 0
                && Moments.TryAddRows(_numbers.AsSpan(first, lanes), batch.Cells.Span[first..], rowStarts);
            for (int end = first + (wereAdded ? lanes : 1); first < end; first++)
            {
                if (!wereAdded || batch.Irregular[first])
                {
                    remaining.Add((first, !wereAdded));
                }
            }
        }

        return remaining;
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
            _numbers[slot].Add(cell);
        }
    }
}
