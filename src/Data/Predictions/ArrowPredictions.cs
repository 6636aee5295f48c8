using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;

namespace DistOpt.Data.Predictions;

/// <summary>Writes predictions as Arrow record batches. Each method returns the number of rows.</summary>
internal static class ArrowPredictions
{
    private static readonly DictionaryType Coded = new(Int32Type.Default, StringType.Default, ordered: false);

    /// <summary>In Arrow's streaming format.</summary>
    public static long WriteArrow(this PredictionTable table, Stream stream, CancellationToken cancellation)
    {
        Schema schema = SchemaOf(table);
        using var writer = new ArrowStreamWriter(stream, schema, leaveOpen: true);
        writer.WriteStart();
        long rows = Write(table, schema, writer.WriteRecordBatch, cancellation);
        writer.WriteEnd();
        return rows;
    }

    private static Schema SchemaOf(PredictionTable table) => new(
        table.Columns.Select(column => new Field(column.Name, TypeOf(column), nullable: false)), metadata: null);

    private static IArrowType TypeOf(OutputColumn column) =>
        column.Dictionary is not null ? Coded : column.Number is null ? StringType.Default : FloatType.Default;

    private static long Write(PredictionTable table, Schema schema, Action<RecordBatch> write, CancellationToken cancellation)
    {
        long total = 0;
        foreach (int rows in table.Batches(cancellation))
        {
            using var batch = new RecordBatch(schema, [.. table.Columns.Select(column => ArrayOf(column, rows))], rows);
            write(batch);
            total += rows;
        }

        return total;
    }

    private static IArrowArray ArrayOf(OutputColumn column, int rows) => column switch
    {
        { Dictionary: var (values, indexOf) } => new DictionaryArray(
            Coded,
            new Int32Array(Fill(rows, indexOf), ArrowBuffer.Empty, rows, 0, 0),
            new StringArray.Builder().AppendRange(values).Build()),
        { Number: { } number } => new FloatArray(Fill(rows, number), ArrowBuffer.Empty, rows, 0, 0),
        _ => new StringArray.Builder().AppendRange(Enumerable.Range(0, rows).Select(column.Text!)).Build(),
    };

    private static ArrowBuffer Fill<T>(int rows, Func<int, T> cell)
        where T : unmanaged
    {
        var buffer = new ArrowBuffer.Builder<T>(rows);
        for (int row = 0; row < rows; row++)
        {
            buffer.Append(cell(row));
        }

        return buffer.Build();
    }
}
