using System.Text.Json;
using Apache.Arrow;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>Some rows of some columns.</summary>
/// <param name="Arrays">By the table's column; null for those that were not asked for.</param>
/// <param name="Rows">How many rows they hold.</param>
/// <param name="Memory">What to dispose of once they have been read.</param>
internal sealed record ArrowBatch(IArrowArray?[] Arrays, int Rows, IDisposable? Memory);

/// <summary>A table whose format gives Arrow arrays. Slices of them are turned into cells side by side.</summary>
internal abstract class ArrowTable(TableContext context, string format) : Table(context)
{
    private Header? _header;
    private Field[] _fields = [];

    public override Header Header => _header!;

    public override string Unit => "row";

    protected override IEnumerable<string> Facts => [format];

    /// <summary>For each of the table's columns, its place among the fields of the file, which may also hold lists.</summary>
    protected int[] Places { get; private set; } = [];

    /// <summary>The given columns, in the order of the rows.</summary>
    protected abstract IEnumerable<ArrowBatch> Batches(int[] columns, TableRange? range);

    /// <summary>Makes columns of the fields that hold single values.</summary>
    protected void Adopt(Schema schema)
    {
        IReadOnlyList<Field> fields = schema.FieldsList;
        Places = [.. Enumerable.Range(0, fields.Count).Where(place => ArrowColumn.IsFlat(fields[place].DataType))];
        _fields = System.Array.ConvertAll(Places, place => fields[place]);
        _header = Flat(
            [.. _fields.Select(field => field.Name)],
            [.. fields.Where(field => !ArrowColumn.IsFlat(field.DataType)).Select(field => field.Name)],
            IndexOf(schema));
    }

    protected T Guard<T>(Func<T> read) => Context.Guard(read, format, "Copy or write the file again.");

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers)
    {
        int[] columns = [.. selection.Slots.Select(slot => slot.Column).Distinct().Order()];
        foreach ((RecordBatch batch, IDisposable? spent) in
            Pipeline.Map(Slices(columns, selection), slice => (Guard(() => Convert(slice, readers)), slice.Spent)))
        {
            spent?.Dispose();
            yield return batch;
        }
    }

    protected override IEnumerable<string[]>? Texts(Slot[] slots)
    {
        int[] columns =
            [.. slots.Select(slot => slot.Column).Where(column => ArrowColumn.IsText(_fields[column].DataType)).Distinct().Order()];
        return columns.Length == 0 ? null : Texts(columns);
    }

    // pandas lists the columns that hold a frame's index in the schema's metadata.
    private static string[] IndexOf(Schema schema)
    {
        try
        {
            using var pandas = JsonDocument.Parse(schema.Metadata?.GetValueOrDefault("pandas") ?? "{}");
            return [.. pandas.RootElement.List("index_columns", name => name.ValueKind == JsonValueKind.String ? name.GetString() : null)
                .OfType<string>()];
        }
        catch (Exception failure) when (JsonShorthand.IsMisshapen(failure))
        {
            return [];
        }
    }

    private IEnumerable<string[]> Texts(int[] columns)
    {
        string[] texts = [.. _fields.Select(_ => "")];
        foreach (ArrowBatch batch in Batches(columns, null))
        {
            using (batch.Memory)
            {
                for (int row = 0; row < batch.Rows; row++)
                {
                    foreach (int column in columns)
                    {
                        texts[column] = Guard(() => TextKey.Trim(ArrowColumn.TextAt(batch.Arrays[column]!, row)));
                    }

                    yield return texts;
                }
            }
        }
    }

    private IEnumerable<Slice> Slices(int[] columns, Selection selection)
    {
        long number = selection.Range?.FirstLine ?? 1;
        int most = RecordBatch.UsualRows(selection.Slots.Length);
        foreach (ArrowBatch batch in Batches(columns, selection.Range))
        {
            for (int start = 0; start < batch.Rows; start += most)
            {
                int rows = Math.Min(most, batch.Rows - start);
                yield return new Slice(batch, start, rows, number, start + rows == batch.Rows ? batch.Memory : null);
                number += rows;
            }
        }
    }

    private RecordBatch Convert(Slice slice, CellReader[] readers)
    {
        var batch = new RecordBatch(readers.Length);
        batch.AddRows(slice.FirstRow, slice.Rows);
        for (int slot = 0; slot < readers.Length; slot++)
        {
            int column = readers[slot].Slot.Column;
            new ArrowColumn(batch, slot, readers[slot], _fields[column]).Fill(slice.Batch.Arrays[column]!, slice.Start);
        }

        return batch;
    }

    // Results come in order, so the last slice of a batch is the one to free it.
    private sealed record Slice(ArrowBatch Batch, int Start, int Rows, long FirstRow, IDisposable? Spent);
}
