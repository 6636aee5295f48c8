using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Storage;
using ParquetSharp;
using ParquetSharp.Arrow;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// A Parquet file's flat columns, read by Arrow's C++ library. Columns are decoded side by side and page by page, so neither the
/// speed nor the memory depends on how large the writer made its row groups.
/// </summary>
internal sealed class ParquetTable : ArrowTable
{
    // Enough rows that a column's dictionary stays in the cache for many look-ups.
    private const int BatchCells = 1 << 21;

    private readonly InputFile _file;
    private readonly int[] _leaves;
    private readonly bool[] _holdsNumbers;
    private readonly RowGroup[] _groups;
    private readonly string? _writersSchema;

    public ParquetTable(InputFile file, TableContext context)
        : base(context, "Parquet")
    {
        _file = file;
        RequireNativeLibrary();
        using FileReader reader = Guard(() =>
        {
            ParquetNesting.Check(file);
            return Open(batchRows: 1);
        });
        using ParquetFileReader parquet = Guard(() => reader.ParquetReader);
        _writersSchema = Guard(() => parquet.FileMetaData.KeyValueMetadata.GetValueOrDefault("ARROW:schema"));
        Schema schema = Guard(() => reader.Schema);
        Adopt(schema);
        IReadOnlyList<SchemaField> fields = Guard(() => reader.SchemaManifest.SchemaFields);
        _leaves = Guard(() => System.Array.ConvertAll(Places, place => fields[place].ColumnIndex));
        _holdsNumbers = Guard(bool[] () => [.. Places.Zip(_leaves, (place, leaf) =>
            leaf >= 0 && ParquetNumbers.CanRead(schema.FieldsList[place].DataType, parquet.FileMetaData.Schema.Column(leaf)))]);
        _groups = Guard(RowGroup[] () => [.. Enumerable.Range(0, reader.NumRowGroups).Select(parquet.RowGroup).DisposingEach()
            .Select(group => new RowGroup(group.MetaData.NumRows, group.MetaData.TotalByteSize))]);
    }

    /// <summary>A range for each row group, placed in the file by its share of the rows.</summary>
    public override IReadOnlyList<TableRange> Cut()
    {
        double bytesPerRow = _file.Length / Math.Max(_groups.Sum(group => (double)group.Rows), 1);
        var ranges = new List<TableRange>();
        long rowsBefore = 0;
        foreach ((int index, RowGroup group) in _groups.Index())
        {
            ranges.Add(new TableRange(index, index + 1, rowsBefore + 1, (long)(rowsBefore * bytesPerRow)));
            rowsBefore += group.Rows;
        }

        return ranges;
    }

    protected override IEnumerable<ArrowBatch> Batches(int[] columns, TableRange? range) =>
        Pipeline.Workers > 1 ? Pipeline.ReadAhead(Decode(columns, range), unused => unused.Memory!.Dispose()) : Decode(columns, range);

    // Arrow restores only dictionaries of text from the schema that it stores. It has checked that schema, and its nesting, by now.
    protected override IEnumerable<string> CategoricalInWriter() => _writersSchema is null ? [] : Guard(string[] () =>
    {
        using var stored = new ArrowStreamReader(new MemoryStream(Convert.FromBase64String(_writersSchema)));
        return [.. stored.Schema.FieldsList.Where(field => field.DataType is DictionaryType).Select(field => field.Name)];
    });

    private static Apache.Arrow.RecordBatch? Next(IArrowArrayStream stream) =>
        stream.ReadNextRecordBatchAsync().AsTask().GetAwaiter().GetResult();

    private IEnumerable<ArrowBatch> Decode(int[] columns, TableRange? range)
    {
        int[] groups = [.. Enumerable.Range(0, _groups.Length).Take((int)(range?.Start ?? 0)..(int)(range?.End ?? _groups.Length))];
        Limits.CheckExpansion(Name, _file.Length, (long)Math.Min(_groups.Sum(group => (double)group.Rows), long.MaxValue));
        int batchRows = Math.Max(BatchCells / Math.Max(columns.Length, 16), 256);
        using FileReader reader = Guard(() => Open(batchRows));
        IReadOnlyList<TableRange> ranges = Cut();
        foreach (int group in groups.Where(group => _groups[group].Rows != 0))
        {
            Limits.CheckExpansion(Name, _file.Length, _groups[group].Bytes);
            foreach (ArrowBatch batch in DecodeGroup(reader, group, columns, batchRows))
            {
                yield return batch with { Offset = ranges[group].Offset };
            }
        }
    }

    private IEnumerable<ArrowBatch> DecodeGroup(FileReader reader, int group, int[] columns, int batchRows)
    {
        int[] plain = System.Array.FindAll(columns, column => _holdsNumbers[column]), others = [.. columns.Except(plain)];
        using IArrowArrayStream? stream = others is []
            ? null
            : Guard(() => reader.GetRecordBatchReader([group], System.Array.ConvertAll(others, column => _leaves[column])));
        using ParquetFileReader file = Guard(() => reader.ParquetReader);
        using RowGroupReader chunks = Guard(() => file.RowGroup(group));
        using var opened = new DisposableList();
        ParquetNumbers[] numbers =
            System.Array.ConvertAll(plain, column => opened.Add(Guard(column, () => ParquetNumbers.Over(chunks.Column(_leaves[column])))));
        long left = _groups[group].Rows;
        while (left > 0)
        {
            (var arrays, var memory) = (new IArrowArray?[_leaves.Length], new DisposableList());
            int rows = (int)Math.Min(batchRows, left);
            if (stream is not null)
            {
                Apache.Arrow.RecordBatch batch = memory.Add(NextBatch(stream, group, others) ?? throw WrongLength(group));
                rows = batch.Length <= left ? batch.Length : throw WrongLength(group);
                for (int i = 0; i < others.Length; i++)
                {
                    arrays[others[i]] = batch.Column(i);
                }
            }

            PooledList<byte> values = memory.Add(new PooledList<byte>());
            int room = rows * ParquetNumbers.ValueBytes;
            values.Extend(plain.Length * room);
            ParallelLoop.For(
                plain.Length, i => arrays[plain[i]] = Guard(plain[i], () => numbers[i].Read(rows, values.Memory.Slice(i * room, room))));
            left -= rows;
            yield return new ArrowBatch(arrays, rows, memory);
        }

        using Apache.Arrow.RecordBatch? surplus = stream is null ? null : NextBatch(stream, group, others);
        if (left < 0 || surplus is not null || Guard(() => System.Array.Exists(numbers, column => column.HasMore)))
        {
            throw WrongLength(group);
        }
    }

    private InputException WrongLength(int group) =>
        new($"{Name} is damaged: a row group does not have the {_groups[group].Rows} rows that it should. Copy or write the file again.");

    private T Guard<T>(int column, Func<T> read) => Context.Guard(
        read, $"Parquet in column {MessageText.Quote(Header.NameOf(column))}",
        "Copy or write the file again, or leave the column out with data.ignore.");

    private Apache.Arrow.RecordBatch? NextBatch(IArrowArrayStream stream, int group, int[] columns)
    {
        try
        {
            return Guard(() => Next(stream));
        }
        catch (InputException)
        {
            // Arrow does not say which column failed, so they are read again one by one.
            using FileReader reader = Guard(() => Open(batchRows: 4096));
            foreach (int column in columns)
            {
                using IArrowArrayStream alone = Guard(column, () => reader.GetRecordBatchReader([group], [_leaves[column]]));
                while (Guard(column, () => Next(alone)) is { } batch)
                {
                    batch.Dispose();
                }
            }

            throw;
        }
    }

    private void RequireNativeLibrary()
    {
        try
        {
            ReaderProperties.GetDefaultReaderProperties().Dispose();
        }
        catch (Exception failure) when (failure is DllNotFoundException or BadImageFormatException or TypeInitializationException)
        {
            throw new InputException(
                $"{Name} is Parquet, which needs a native library that is missing or does not load here. It is built for Windows, "
                + "macOS and Linux with glibc, on x64 and Arm64. Every other format works without it: save the table as Feather or CSV.",
                failure);
        }
    }

    private FileReader Open(int batchRows)
    {
        using var pages = ReaderProperties.GetDefaultReaderProperties();
        pages.EnableBufferedStream();
        pages.EnablePageChecksumVerification();
        using var arrays = ArrowReaderProperties.GetDefault();
        arrays.BatchSize = batchRows;
        arrays.PreBuffer = false;
        arrays.UseThreads = Environment.ProcessorCount > 1;
        arrays.ArrowExtensionEnabled = true;

        // Nanoseconds overflow after the year 2262, and warehouses write 9999-12-31 for "never".
        arrays.CoerceInt96TimestampUnit = Apache.Arrow.Types.TimeUnit.Microsecond;
        return new FileReader(_file.OpenRead(), pages, arrays);
    }

    private readonly record struct RowGroup(long Rows, long Bytes);
}
