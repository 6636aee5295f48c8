using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Formats;

/// <summary>A table that gives one row of typed values at a time: the simplest way to read a new format.</summary>
internal abstract class RowTable(TableContext context) : Table(context)
{
    public override string Unit => "row";

    /// <summary>Whether each row is a batch, given before the next is asked for. Such rows stand alone, so each is row 1.</summary>
    public bool IsOneByOne { get; init; }

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers)
    {
        Slot[] slots = selection.Slots;
        int most = IsOneByOne ? 1 : RecordBatch.UsualRows(slots.Length);
        var batch = new RecordBatch(slots.Length);
        var cells = new TypedCells(batch, readers);
        foreach ((long number, object?[] row) in Rows())
        {
            Fill(batch.AddRow(number), number, row, slots, cells);
            if (batch.Rows == most)
            {
                yield return batch;
                batch = new RecordBatch(slots.Length);
                cells = new TypedCells(batch, readers);
            }
        }

        yield return batch;
    }

    /// <summary>Each row's number, for messages, and a value for each column. The array may be reused.</summary>
    protected abstract IEnumerable<(long Number, object?[] Values)> Rows();

    protected override IEnumerable<string[]>? Texts(Slot[] slots) =>
        Rows().Select(row => Array.ConvertAll(row.Values, value => (value as string)?.Trim() ?? ""));

    private void Fill(Span<double> target, long number, object?[] row, Slot[] slots, TypedCells cells)
    {
        for (int slot = 0; slot < slots.Length; slot++)
        {
            object? value = row[slots[slot].Column];
            if (value is float && !slots[slot].IsFeature)
            {
                Header.Declare(slots[slot].Column, DeclaredType.Single);
            }

            target[slot] = TypedCells.IsScalar(value)
                ? cells.Of(slot, value)
                : throw new InputException(
                    $"{Place(number, Header.Names[slots[slot].Column])}: a {value!.GetType().Name} cannot be read. "
                    + "Give a number, text, a boolean, a date or null.");
        }
    }
}
