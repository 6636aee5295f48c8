using System.Globalization;
using DistOpt.Core;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.MLNet;

/// <summary>
/// A column of a data view as columns of a table. A scalar is one; a vector is one for each slot, named <c>Features.0</c> and so
/// on. A key gives the value that it stands for.
/// </summary>
internal abstract class ViewColumn(DataViewSchema.Column column)
{
    public DataViewSchema.Column Column => column;

    public IReadOnlyList<string> Names { get; } = column.Type is VectorDataViewType vector
        ? [.. Enumerable.Range(0, vector.Size).Select(slot => string.Create(CultureInfo.InvariantCulture, $"{column.Name}.{slot}"))]
        : [column.Name];

    /// <summary>The columns that a table can hold: not the hidden ones, vectors of varying length, or images.</summary>
    public static IEnumerable<ViewColumn> AllOf(DataViewSchema schema) =>
        schema.Where(column => !column.IsHidden && column.Type is not VectorDataViewType { IsKnownSize: false }).Select(Of)
            .OfType<ViewColumn>();

    /// <summary>What each key of a column stands for, from key 1 on; null if keys stand for their numbers from 0.</summary>
    public static object?[]? KeyValues(DataViewSchema.Column column) =>
        column.Annotations.Schema.GetColumnOrNull("KeyValues") is { } annotation && Of(annotation) is { } values
            ? values.ReadAnnotation(column.Annotations)
            : null;

    /// <summary>Reads the current row of <paramref name="row"/> into one array, again and again.</summary>
    public static Func<object?[]> Reader(IReadOnlyList<ViewColumn> columns, DataViewRow row)
    {
        object?[] cells = new object?[columns.Sum(column => column.Names.Count)];
        List<Action> fills = [];
        int first = 0;
        foreach (ViewColumn column in columns)
        {
            fills.Add(column.Bind(row, cells.AsMemory(first, column.Names.Count)));
            first += column.Names.Count;
        }

        return () =>
        {
            fills.ForEach(fill => fill());
            return cells;
        };
    }

    public static TabularData Table(IDataView view, IReadOnlyList<ViewColumn> columns)
    {
        return TabularData.FromRows([.. columns.SelectMany(column => column.Names)], Rows());

        IEnumerable<object?[]> Rows()
        {
            using DataViewRowCursor cursor = view.GetRowCursor(columns.Select(column => column.Column));
            for (Func<object?[]> read = Reader(columns, cursor); cursor.MoveNext();)
            {
                yield return read();
            }
        }
    }

    protected abstract Action Bind(DataViewRow row, Memory<object?> cells);

    protected abstract object?[] ReadAnnotation(DataViewSchema.Annotations annotations);

    private static ViewColumn? Of(DataViewSchema.Column column)
    {
        DataViewType item = (column.Type as VectorDataViewType)?.ItemType ?? column.Type;
        if (item is not (NumberDataViewType or TextDataViewType or BooleanDataViewType or KeyDataViewType
            or DateTimeDataViewType or DateTimeOffsetDataViewType or TimeSpanDataViewType))
        {
            return null;
        }

        return (ViewColumn)Activator.CreateInstance(typeof(Typed<>).MakeGenericType(item.RawType), column, item is KeyDataViewType)!;
    }

    private sealed class Typed<T>(DataViewSchema.Column column, bool isKey) : ViewColumn(column)
    {
        private readonly object?[]? _keyValues = isKey ? KeyValues(column) : null;

        protected override Action Bind(DataViewRow row, Memory<object?> cells)
        {
            if (Column.Type is VectorDataViewType)
            {
                ValueGetter<VBuffer<T>> getVector = row.GetGetter<VBuffer<T>>(Column);
                VBuffer<T> vector = default;
                return () =>
                {
                    getVector(ref vector);
                    Spread(vector, cells.Span);
                };
            }

            ValueGetter<T> get = row.GetGetter<T>(Column);
            T value = default!;
            return () =>
            {
                get(ref value);
                cells.Span[0] = Cell(value);
            };
        }

        protected override object?[] ReadAnnotation(DataViewSchema.Annotations annotations)
        {
            VBuffer<T> vector = default;
            annotations.GetValue(Column.Name, ref vector);
            object?[] cells = new object?[vector.Length];
            Spread(vector, cells);
            return cells;
        }

        private void Spread(in VBuffer<T> vector, Span<object?> cells)
        {
            if (vector.Length != cells.Length)
            {
                throw new InputException(
                    $"A vector in the column {MessageText.Quote(Column.Name)} has {vector.Length} slots, not {cells.Length}.");
            }

            cells.Fill(Cell(default!));
            ReadOnlySpan<T> values = vector.GetValues();
            for (int i = 0; i < values.Length; i++)
            {
                cells[vector.IsDense ? i : vector.GetIndices()[i]] = Cell(values[i]);
            }
        }

        private object? Cell(T value) =>
            isKey ? ValueOfKey(Convert.ToUInt64(value, CultureInfo.InvariantCulture))
            : value is ReadOnlyMemory<char> text ? text.ToString()
            : value;

        // Key 0 is ML.NET's missing value.
        private object? ValueOfKey(ulong key) =>
            key == 0 ? null : _keyValues is null ? key - 1 : _keyValues.ElementAtOrDefault((int)key - 1);
    }
}
