using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Formats;

/// <summary>A table that gives one row of typed values at a time: the simplest way to read a new format.</summary>
internal abstract class RowTable(TableContext context) : Table(context)
{
    private const int BatchCells = 1 << 16;

    private NotationSurvey? _survey;

    protected override string Unit => "row";

    public override IEnumerable<RecordBatch> Read(Selection selection)
    {
        Slot[] slots = selection.Slots;
        Notation[]? notations = Survey(slots);
        int most = Math.Max(BatchCells / Math.Max(slots.Length, 16), 1);
        var batch = new RecordBatch(slots.Length);
        var cells = new TypedCells(batch, slots, notations, Context.Missing);
        foreach ((long number, object?[] row) in Rows(slots))
        {
            if (batch.Rows == most)
            {
                yield return batch;
                batch = new RecordBatch(slots.Length);
                cells = new TypedCells(batch, slots, notations, Context.Missing);
            }

            Fill(batch.AddRow(number), number, row, slots, cells);
        }

        yield return batch;
    }

    /// <summary>Each row's number, for messages, and a value for each column that is wanted. The array may be reused.</summary>
    protected abstract IEnumerable<(long Number, object?[] Values)> Rows(Slot[] wanted);

    /// <summary>How numbers and dates that are stored as text are written; null to take only what is unambiguous.</summary>
    protected virtual Notation[]? Survey(Slot[] slots) => SurveyText(Rows(slots), slots);

    protected Notation[] SurveyText(IEnumerable<(long Number, object?[] Values)> rows, Slot[] slots)
    {
        _survey = new NotationSurvey(Context, Header.Names.Count, delimiter: 0);
        return _survey.Run(rows.Select(row => Array.ConvertAll(row.Values, value => (value as string)?.Trim() ?? "")), slots);
    }

    protected string Describe(IEnumerable<string> facts) => string.Join(", ", [.. facts, .. _survey?.Describe() ?? []]);

    /// <summary>The header of the columns that hold single values, with a warning that names the others.</summary>
    protected Header Flat(IReadOnlyList<string> names, IReadOnlyList<string> nested)
    {
        if (nested.Count > 0)
        {
            Context.Diagnostics.Warn(
                "nested-column",
                $"{Name}: skipped column {MessageText.List(nested)}, as lists and records cannot be read.");
        }

        return new Header(names, Context) { Nested = nested };
    }

    /// <summary>Calls a library that may fail in any way on a damaged file.</summary>
    protected T Guard<T>(Func<T> read, string format, string mend)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (failure is not InputException)
        {
            throw new InputException($"{Name} cannot be read as {format}: {MessageText.Quote(failure.Message)}. {mend}", failure);
        }
    }

    private void Fill(Span<double> target, long number, object?[] row, Slot[] slots, TypedCells cells)
    {
        for (int slot = 0; slot < slots.Length; slot++)
        {
            object? value = row[slots[slot].Column];
            target[slot] = TypedCells.IsScalar(value)
                ? cells.Of(slot, value)
                : throw new InputException(
                    $"{Place(number, Header.Names[slots[slot].Column])}: a {value!.GetType().Name} cannot be read. "
                    + "Give a number, text, a boolean, a date or null.");
        }
    }
}
