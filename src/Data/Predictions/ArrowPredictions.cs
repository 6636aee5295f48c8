using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using ParquetSharp.Arrow;

namespace DistOpt.Data.Predictions;

/// <summary>Writes predictions as Arrow record batches, in a stream or in Parquet.</summary>
internal static class ArrowPredictions
{
    /// <summary>In the metadata, where it tells these predictions from a table of the user's own.</summary>
    public const string Mark = "Written by DistOpt";

    private static readonly DictionaryType Coded = new(Int32Type.Default, StringType.Default, ordered: false);

    /// <summary>In Arrow's streaming format. Returns the number of rows.</summary>
    public static long WriteArrow(this PredictionTable table, Stream stream, CancellationToken cancellation)
    {
        Schema schema = SchemaOf(table);
        using var writer = new ArrowStreamWriter(stream, schema, leaveOpen: true);
        writer.WriteStart();
        long rows = Write(table, schema, writer.WriteRecordBatch, cancellation);
        writer.WriteEnd();
        return rows;
    }

    public static long WriteParquet(this PredictionTable table, Stream stream, CancellationToken cancellation)
    {
        Schema schema = SchemaOf(table);
        using FileWriter writer = OpenParquet(stream, schema);
        long rows = Write(table, schema, writer.WriteBufferedRecordBatch, cancellation);
        writer.Close();
        return rows;
    }

    /// <summary>Writes one Parquet file with the rows of one or more that <see cref="WriteParquet"/> wrote.</summary>
    public static async Task JoinParquetAsync(IEnumerable<byte[]> parts, Stream stream)
    {
        FileWriter? writer = null;
        try
        {
            foreach (byte[] part in parts)
            {
                using var reader = new FileReader(new MemoryStream(part));
                using IArrowArrayStream batches = reader.GetRecordBatchReader();
                writer ??= OpenParquet(stream, reader.Schema);
                while (await batches.ReadNextRecordBatchAsync() is { } read)
                {
                    using RecordBatch batch = read;
                    writer.WriteBufferedRecordBatch(batch);
                }
            }

            writer?.Close();
        }
        finally
        {
            writer?.Dispose();
        }
    }

    private static FileWriter OpenParquet(Stream stream, Schema schema)
    {
        using var builder = new ArrowWriterPropertiesBuilder();
        using ArrowWriterProperties properties = builder.StoreSchema().Build();
        return new FileWriter(stream, schema, properties: null, properties, leaveOpen: true);
    }

    private static Schema SchemaOf(PredictionTable table) => new(
        table.Columns.Select(column => new Field(column.Name, TypeOf(column), nullable: false)), [new("origin", Mark)]);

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
