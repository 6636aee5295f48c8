using Apache.Arrow;
using Apache.Arrow.Types;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>Some rows of some columns.</summary>
/// <param name="Arrays">By the table's column; null for those that were not asked for.</param>
/// <param name="Rows">How many rows they hold.</param>
/// <param name="Memory">What to dispose of once they have been read.</param>
/// <param name="Offset">See <see cref="RecordBatch.Offset"/>.</param>
internal sealed record ArrowBatch(IArrowArray?[] Arrays, int Rows, IDisposable? Memory, long Offset = 0);

/// <summary>A table whose format gives Arrow arrays. Slices of them are turned into cells side by side.</summary>
internal abstract class ArrowTable(TableContext context, string format) : Table(context)
{
    private Header? _header;
    private Field[] _fields = [];
    private bool _droppedEntries;

    public override Header Header => _header!;

    public override string Unit => "row";

    protected override IEnumerable<string> Facts => [format];

    /// <summary>
    /// For each of the table's columns, its place among the fields of the file, which may also hold lists. A sparse matrix comes last.
    /// </summary>
    protected int[] Places { get; private set; } = [];

    /// <summary>The given columns, in the order of the rows.</summary>
    protected abstract IEnumerable<ArrowBatch> Batches(int[] columns, TableRange? range);

    /// <summary>The fields that were categorical when they were written, for a format that does not keep that in their types.</summary>
    protected virtual IEnumerable<string> CategoricalInWriter() => [];

    /// <summary>Makes columns of the fields that hold single values.</summary>
    protected void Adopt(Schema schema)
    {
        IReadOnlyList<Field> fields = schema.FieldsList;
        Places = [.. Enumerable.Range(0, fields.Count).Where(place => ArrowColumn.IsFlat(fields[place].DataType))];
        _fields = System.Array.ConvertAll(Places, place => fields[place]);
        var pandas = PandasMetadata.Of(schema);
        _header = Flat(
            [.. _fields.Select(field => field.Name)],
            [.. fields.Where(field => !ArrowColumn.IsFlat(field.DataType) && !SparseArrowColumn.Is(field)).Select(field => field.Name)],
            pandas?.Index);
        HashSet<string> categorical = [.. pandas?.Categorical ?? CategoricalInWriter()];
        foreach ((int column, Field field) in _fields.Index())
        {
            _header.Declare(column, TypeOf(column, field.DataType is DictionaryType || categorical.Contains(field.Name)));
        }

        if (fields.ToList().FindIndex(SparseArrowColumn.Is) is >= 0 and int matrix)
        {
            Places = [.. Places, matrix];
            _header = _header.WithSparse(SparseArrowColumn.Prefix, SparseArrowColumn.TypeOf(fields[matrix]));
        }
    }

    protected T Guard<T>(Func<T> read) => Context.Guard(read, format, "Copy or write the file again.");

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers)
    {
        IEnumerable<int> wanted = selection.Slots.Select(slot => Math.Min(slot.Column, _fields.Length));
        int[] columns = [.. wanted.Union(Header.IsSparse ? [_fields.Length] : []).Order()];
        foreach ((RecordBatch batch, IDisposable? spent) in
            Pipeline.Map(Slices(columns, selection), slice => (Guard(() => Convert(slice, readers, selection.Sparse)), slice.Spent)))
        {
            spent?.Dispose();
            yield return batch;
        }

        if (_droppedEntries)
        {
            Context.Diagnostics.Warn(
                "sparse-missing",
                $"{Name} is a sparse matrix with NaN or infinite entries, which count as zero. A dense table takes them as missing.");
        }
    }

    protected override IEnumerable<string[]>? Texts(Slot[] slots)
    {
        if (Header.IsSparse)
        {
            return null;
        }

        int[] columns =
            [.. slots.Select(slot => slot.Column).Where(column => ArrowColumn.IsText(_fields[column].DataType)).Distinct().Order()];
        return columns.Length == 0 ? null : Texts(columns);
    }

    private DeclaredType TypeOf(int column, bool isCategorical)
    {
        IArrowType type = ArrowColumn.ValueType(_fields[column].DataType);
        return new DeclaredType
        {
            Precision = type switch { FloatType => Precision.Single, HalfFloatType => Precision.Half, _ => Precision.Double },
            Levels = !isCategorical ? null : ArrowColumn.IsText(type) ? Texts([column]).Select(row => row[column]) : [],
            Zone = type is TimestampType { Timezone: [_, ..] zone } ? zone : null,
        };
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
        long number = Context.Range?.FirstLine ?? 1;
        int most = RecordBatch.UsualRows(selection.Slots.Length);
        foreach (ArrowBatch batch in Batches(columns, Context.Range))
        {
            for (int start = 0; start < batch.Rows; start += most)
            {
                int rows = Math.Min(most, batch.Rows - start);
                yield return new Slice(batch, start, rows, number, start + rows == batch.Rows ? batch.Memory : null);
                number += rows;
            }
        }
    }

    private RecordBatch Convert(Slice slice, CellReader[] readers, bool keepsEntries)
    {
        var batch = new RecordBatch(readers.Length) { Offset = slice.Batch.Offset };
        batch.AddRows(slice.FirstRow, slice.Rows);
        for (int slot = 0; slot < readers.Length; slot++)
        {
            if (AdjacentDoubles.TryFill(batch, slot, readers, slice.Batch.Arrays, slice.Start))
            {
                slot += AdjacentDoubles.Count - 1;
            }
            else if (readers[slot].Slot.Column is int column && column < _fields.Length)
            {
                new ArrowColumn(batch, slot, readers[slot], _fields[column]).Fill(slice.Batch.Arrays[column]!, slice.Start);
            }
        }

        if (Header.IsSparse)
        {
            var matrix = new SparseArrowColumn(slice.Batch.Arrays[_fields.Length]!, slice.Start, slice.Rows);
            FillFrom(matrix, batch, readers);
            if (keepsEntries && !matrix.CopyEntries(batch))
            {
                _droppedEntries = true;
            }
        }

        return batch;
    }

    private void FillFrom(SparseArrowColumn matrix, RecordBatch batch, CellReader[] readers)
    {
        int[] indices = [.. readers.Select(reader => reader.Slot.Column - _fields.Length).Where(index => index >= 0).Distinct().Order()];
        DoubleArray[] columns = matrix.Densify(indices);
        var field = new Field(SparseArrowColumn.Prefix, DoubleType.Default, nullable: false);
        for (int slot = 0; slot < readers.Length; slot++)
        {
            if (indices.AsSpan().BinarySearch(readers[slot].Slot.Column - _fields.Length) is >= 0 and int place)
            {
                new ArrowColumn(batch, slot, readers[slot], field).Fill(columns[place], 0);
            }
        }
    }

    // Results come in order, so the last slice of a batch is the one to free it.
    private sealed record Slice(ArrowBatch Batch, int Start, int Rows, long FirstRow, IDisposable? Spent);
}
