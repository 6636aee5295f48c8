using System.Globalization;
using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;
using Parquet;
using Parquet.Data;
using Parquet.Schema;

namespace DistOpt.Data.Readers.Formats;

/// <summary>A Parquet file's flat columns. Memory holds the wanted columns of one row group.</summary>
internal sealed class ParquetTable : RowTable
{
    private const long MostGroupCells = 1L << 30;

    // The last resort against damage that the guard lets through.
    private static readonly TimeSpan FooterPatience = TimeSpan.FromSeconds(30);

    private readonly ParquetReader _reader;
    private readonly DataField[] _fields;

    public ParquetTable(InputFile file, TableContext context)
        : base(context)
    {
        File = file;
        _reader = Guard(() => Open(file));
        IReadOnlyList<Field> fields = Guard(() => _reader.Schema.Fields);
        _fields = [.. fields.OfType<DataField>().Where(field => !field.IsArray)];
        Header = Flat([.. _fields.Select(field => field.Name)], [.. fields.Except(_fields).Select(field => field.Name)]);
    }

    public override Header Header { get; }

    public override string Description => Describe(["Parquet"]);

    protected override IEnumerable<(long Number, object?[] Values)> Rows(Slot[] wanted)
    {
        int[] columns = [.. wanted.Select(slot => slot.Column).Distinct()];
        object?[] row = new object?[_fields.Length];
        long number = 0;
        for (int index = 0; index < _reader.RowGroupCount; index++)
        {
            using ParquetRowGroupReader group = Guard(() => _reader.OpenRowGroupReader(index));
            if (group.RowCount < 0 || group.RowCount > MostGroupCells / Math.Max(columns.Length, 1))
            {
                throw new InputException(
                    $"{Name} has a row group of more than {MostGroupCells} cells, which is the limit. Write smaller ones.");
            }

            long pages = group.RowGroup.Columns.Sum(column => column.MetaData?.TotalUncompressedSize ?? 0);
            Limits.CheckExpansion(Name, File!.Length, Math.Max(pages, group.RowCount * columns.Length * sizeof(double)));
            Func<int, object?>[] values = group.RowCount == 0
                ? []
                : Array.ConvertAll(columns, column => ReadColumn(group, _fields[column]));
            for (int i = 0; i < group.RowCount; i++)
            {
                for (int column = 0; column < columns.Length; column++)
                {
                    row[columns[column]] = values[column](i);
                }

                yield return (++number, row);
            }
        }
    }

    // Only text can be written in some notation.
    protected override Notation[] Survey(Slot[] slots) =>
        SurveyText(Rows(Array.FindAll(slots, slot => IsText(_fields[slot.Column]) || IsBytes(_fields[slot.Column]))), slots);

    private static ParquetReader Open(InputFile file) =>
        Task.Run(() => ParquetReader.CreateAsync(new ParquetFooterGuard(file), new ParquetOptions { UseBigDecimal = true }))
            .WaitAsync(FooterPatience).GetAwaiter().GetResult();

    private static bool IsText(DataField field) => field.ClrType == typeof(ReadOnlyMemory<char>) || field.ClrType == typeof(string);

    private static bool IsBytes(DataField field) =>
        field.ClrType == typeof(ReadOnlyMemory<byte>) || field.ClrType == typeof(byte[]);

    private static Func<int, object?> Cells<T>(T[] values) => row => values[row];

    // On the pool, so that a caller's synchronisation context cannot deadlock the library.
    private static T Wait<T>(Func<Task<T>> work) => Task.Run(work).GetAwaiter().GetResult();

    private static async Task<Func<int, object?>> ReadAsync(ParquetRowGroupReader group, DataField field)
    {
        if (IsText(field))
        {
            string?[] texts = new string?[group.RowCount];
            await group.ReadAsync(field, texts.AsMemory());
            return Cells(texts);
        }

        if (IsBytes(field))
        {
            byte[]?[] bytes = new byte[]?[group.RowCount];
            await group.ReadAsync(field, bytes.AsMemory());
            return row => bytes[row] is byte[] text ? TextDecoding.Decode(text) : null;
        }

        if (field.ClrType == typeof(BigDecimal))
        {
            Func<int, object?> decimals = await ReadAsync<BigDecimal>(group, field);
            return row => decimals(row) is BigDecimal number
                ? NumberText.Plain(string.Create(CultureInfo.InvariantCulture, $"{number.UnscaledValue}e{-number.Scale}"))
                : null;
        }

        return await (Type.GetTypeCode(field.ClrType) switch
        {
            TypeCode.Boolean => ReadAsync<bool>(group, field),
            TypeCode.Byte => ReadAsync<byte>(group, field),
            TypeCode.SByte => ReadAsync<sbyte>(group, field),
            TypeCode.Int16 => ReadAsync<short>(group, field),
            TypeCode.UInt16 => ReadAsync<ushort>(group, field),
            TypeCode.Int32 => ReadAsync<int>(group, field),
            TypeCode.UInt32 => ReadAsync<uint>(group, field),
            TypeCode.Int64 => ReadAsync<long>(group, field),
            TypeCode.UInt64 => ReadAsync<ulong>(group, field),
            TypeCode.Single => ReadAsync<float>(group, field),
            TypeCode.Double => ReadAsync<double>(group, field),
            TypeCode.Decimal => ReadAsync<decimal>(group, field),
            TypeCode.DateTime => ReadAsync<DateTime>(group, field),
            _ when field.ClrType == typeof(Guid) => ReadAsync<Guid>(group, field),
            _ => throw new NotSupportedException($"Its type is {field.ClrType.Name}"),
        });
    }

    private static async Task<Func<int, object?>> ReadAsync<T>(ParquetRowGroupReader group, DataField field)
        where T : struct
    {
        if (field.IsNullable)
        {
            var optional = new T?[group.RowCount];
            await group.ReadAsync(field, optional.AsMemory());
            return Cells(optional);
        }

        var values = new T[group.RowCount];
        await group.ReadAsync(field, values.AsMemory());
        return Cells(values);
    }

    private Func<int, object?> ReadColumn(ParquetRowGroupReader group, DataField field) => Guard(
        () => field.ClrType == typeof(bool) && group.GetMetadata(field)?.MetaData is { } column
            && ParquetBooleans.CanUnpack(column)
            ? Cells(ParquetBooleans.Read(File!.OpenRead(), column, field.IsNullable, group.RowCount))
            : Wait(() => ReadAsync(group, field)),
        "Parquet",
        $"Write the file again, or list column {MessageText.Quote(field.Name)} in data.ignore.");

    private T Guard<T>(Func<T> read) => Guard(read, "Parquet", "Copy or write the file again.");
}
