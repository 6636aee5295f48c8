using System.Runtime.CompilerServices;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>
/// Tallies the first slots of some batches. It takes rows one by one, so how they were batched changes no bit. Sums are taken
/// over each split of the input and then added in order, so neither does it matter which silo read a split.
/// </summary>
internal sealed class TableStatistics(ColumnStatistics[] columns)
{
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

        Moments[] numbers = _numbers;
        var forms = new Form?[batch.Words.Count];
        for (int row = 0; row < batch.Rows; row++)
        {
            if (!counts(row))
            {
                continue;
            }

            ReadOnlySpan<double> cells = batch.Row(row)[..numbers.Length];
            for (int slot = 0; slot < numbers.Length; slot++)
            {
                if (!numbers[slot].TryAdd(cells[slot]))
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
