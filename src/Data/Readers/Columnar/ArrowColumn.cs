using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;
using Apache.Arrow;
using Apache.Arrow.Types;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// Fills one slot of a batch from an Arrow array, with the cells that the values' spelling in a CSV file would have given.
/// Only a value that is new to the batch is ever spelt.
/// </summary>
internal sealed class ArrowColumn(RecordBatch batch, int slot, CellReader reader, Field field)
{
    // Each batch has a table of its dictionary's values, which for a larger one would cost more than hashing the codes.
    private const int MaxTabledValues = 4096;

    private readonly PandasPeriod? _period = PandasPeriod.Of(field);

    /// <summary>The type of the values, however they are encoded.</summary>
    public static IArrowType ValueType(IArrowType type) => type switch
    {
        DictionaryType dictionary => ValueType(dictionary.ValueType),
        RunEndEncodedType runs => ValueType(runs.ValuesDataType),
        _ => type,
    };

    public static bool IsFlat(IArrowType type) => ValueType(type) is not (NestedType or IntervalType or ExtensionType);

    public static bool IsText(IArrowType type) =>
        ValueType(type) is StringType or LargeStringType or StringViewType or BinaryType or LargeBinaryType or BinaryViewType;

    /// <summary>A value of an array whose type <see cref="IsText"/>; "" for a null.</summary>
    public static string TextAt(IArrowArray array, int row) => array switch
    {
        RunEndEncodedArray runs => TextAt(runs.Values, runs.FindPhysicalIndex(row)),
        _ when array.IsNull(row) => "",
        DictionaryArray coded => TextAt(coded.Dictionary, (int)WholeAt(coded.Indices, row)),
        _ => Decode(BytesAt(array, row), array.Data.DataType),
    };

    /// <summary>Takes as many values as the batch has rows.</summary>
    [MethodImpl(Jit.Hot)]
    public void Fill(IArrowArray array, int start)
    {
        bool isPlain = !reader.Slot.AsText && reader.Missing.Numbers.Length == 0 && _period is null;
        if ((isPlain && TryFillNumbers(array, start)) || (array is DictionaryArray coded && TryFillCoded(coded, start)))
        {
            return;
        }

        using var known = new CellCache(batch.Rows);
        Span<double> cells = batch.Cells.Span;
        int size = SizeOf(array.Data.DataType);
        ReadOnlySpan<int> offsets = array is BinaryArray text ? text.ValueOffsets : [];
        ReadOnlySpan<byte> present = Presence(array), bytes = array.Data.Buffers is [_, .., var last] ? last.Span : [];
        for (int row = start, at = slot, width = batch.Width, offset = array.Offset; at < cells.Length; row++, at += width)
        {
            // As BytesAt gives them, which looks up the buffers anew for each value.
            ReadOnlySpan<byte> value = !IsPresent(present, offset + row) ? []
                : size > 0 ? bytes.Slice((offset + row) * size, size)
                : !offsets.IsEmpty ? bytes[offsets[row]..offsets[row + 1]]
                : BytesAt(array, row);
            ref CellCache.Entry entry = ref known.Find(slot, value, out bool isKnown);
            int padded = batch.Padded[slot] += entry.Padded;
            if (!isKnown)
            {
                entry.Cell = CellAt(array, row);
                entry.Padded = batch.Padded[slot] - padded;
            }

            cells[at] = entry.Cell;
        }
    }

    // A bit for each value, or none if no value is null.
    private static ReadOnlySpan<byte> Presence(IArrowArray array) =>
        array.NullCount > 0 && array.Data.Buffers is [var bits, ..] ? bits.Span : [];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsPresent(ReadOnlySpan<byte> presence, int bit) => presence.IsEmpty || (presence[bit >> 3] & (1 << (bit & 7))) != 0;

    private static T At<T>(IArrowArray array, int row)
        where T : struct => MemoryMarshal.Cast<byte, T>(array.Data.Buffers[1].Span)[array.Offset + row];

    private static long WholeAt(IArrowArray array, int row) => array.Data.DataType.TypeId switch
    {
        ArrowTypeId.Int8 => At<sbyte>(array, row),
        ArrowTypeId.UInt8 => At<byte>(array, row),
        ArrowTypeId.Int16 => At<short>(array, row),
        ArrowTypeId.UInt16 => At<ushort>(array, row),
        ArrowTypeId.Int32 or ArrowTypeId.Date32 or ArrowTypeId.Time32 => At<int>(array, row),
        ArrowTypeId.UInt32 => At<uint>(array, row),
        _ => At<long>(array, row),
    };

    // The bytes that each value takes; 0 unless all take the same.
    private static int SizeOf(IArrowType type) =>
        type switch { DictionaryType coded => SizeOf(coded.IndexType), FixedWidthType plain => plain.BitWidth / 8, _ => 0 };

    // Values of one array that have the same bytes are equal. A null has none.
    private static ReadOnlySpan<byte> BytesAt(IArrowArray array, int row) => array switch
    {
        LargeBinaryArray bytes => bytes.GetBytes(row),
        BinaryViewArray bytes => bytes.GetBytes(row),
        BinaryArray bytes => bytes.GetBytes(row),
        RunEndEncodedArray runs => BytesAt(runs.Values, runs.FindPhysicalIndex(row)),
        _ when array is NullArray || array.IsNull(row) => [],
        BooleanArray truths => truths.GetValue(row) == true ? "true"u8 : "false"u8,
        _ when SizeOf(array.Data.DataType) is > 0 and int size => array.Data.Buffers[1].Span.Slice((array.Offset + row) * size, size),
        _ => throw new NotSupportedException($"Its type is {array.Data.DataType.Name}"),
    };

    private static long PerSecond(TimeUnit unit) =>
        unit switch { TimeUnit.Second => 1, TimeUnit.Millisecond => 1000, TimeUnit.Microsecond => 1_000_000, _ => 1_000_000_000 };

    private bool TryFillNumbers(IArrowArray array, int start) => array switch
    {
        DoubleArray values => FillNumbers(values.Values, array, start),
        FloatArray values => FillNumbers(values.Values, array, start),
        Int64Array values => FillNumbers(values.Values, array, start),
        Int32Array values => FillNumbers(values.Values, array, start),
        Int16Array values => FillNumbers(values.Values, array, start),
        Int8Array values => FillNumbers(values.Values, array, start),
        UInt8Array values => FillNumbers(values.Values, array, start),
        _ => false,
    };

    [MethodImpl(Jit.Hot)]
    private bool FillNumbers<T>(ReadOnlySpan<T> values, IArrowArray array, int start)
        where T : INumberBase<T>
    {
        values = values.Slice(start, batch.Rows);
        Span<double> cells = batch.Cells.Span;
        ReadOnlySpan<byte> present = Presence(array);
        for (int row = 0, at = slot, bit = array.Offset + start, width = batch.Width; row < values.Length; row++, at += width, bit++)
        {
            double value = IsPresent(present, bit) ? double.CreateTruncating(values[row]) : double.NaN;
            cells[at] = double.IsFinite(value) ? value + 0.0 : batch.Number(slot, value);
        }

        return true;
    }

    private bool TryFillCoded(DictionaryArray array, int start) => array.Dictionary.Length <= MaxTabledValues && array.Indices switch
    {
        Int8Array codes => FillCoded(codes.Values, array, start),
        Int16Array codes => FillCoded(codes.Values, array, start),
        Int32Array codes => FillCoded(codes.Values, array, start),
        _ => false,
    };

    [MethodImpl(Jit.Hot)]
    private bool FillCoded<T>(ReadOnlySpan<T> codes, DictionaryArray array, int start)
        where T : IBinaryInteger<T>
    {
        // By code, and then for a null.
        var known = new (double Cell, int Padded, bool IsKnown)[array.Dictionary.Length + 1];
        Span<double> cells = batch.Cells.Span;
        ReadOnlySpan<byte> present = Presence(array);
        ref int padded = ref batch.Padded[slot];
        for (int row = start, at = slot, width = batch.Width, offset = array.Offset; at < cells.Length; row++, at += width)
        {
            int code = IsPresent(present, offset + row) ? int.CreateTruncating(codes[row]) : known.Length - 1;
            int before = padded += known[code].Padded;
            if (!known[code].IsKnown)
            {
                known[code] = (CellAt(array, row), padded - before, true);
            }

            cells[at] = known[code].Cell;
        }

        return true;
    }

    private double CellAt(IArrowArray array, int row) => array switch
    {
        RunEndEncodedArray runs => CellAt(runs.Values, runs.FindPhysicalIndex(row)),
        _ when array is NullArray || array.IsNull(row) => batch.Number(slot, double.NaN),
        DictionaryArray coded => CellAt(coded.Dictionary, checked((int)WholeAt(coded.Indices, row))),
        _ => CellAt(array, row, array.Data.DataType),
    };

    private double CellAt(IArrowArray array, int row, IArrowType type) => type.TypeId switch
    {
        ArrowTypeId.Boolean => Add(Decode(BytesAt(array, row), type)),
        ArrowTypeId.Double => Real(At<double>(array, row)),
        ArrowTypeId.Float => Real(At<float>(array, row)),
        ArrowTypeId.HalfFloat => Real(At<Half>(array, row)),
        ArrowTypeId.UInt64 => Whole(At<ulong>(array, row)),
        ArrowTypeId.Int64 when _period is not null => Period(WholeAt(array, row)),
        _ when type is IntegerType => Whole(WholeAt(array, row)),
        ArrowTypeId.Date32 => Date(WholeAt(array, row)),
        ArrowTypeId.Date64 => Date((double)WholeAt(array, row) / TimeSpan.MillisecondsPerDay),
        ArrowTypeId.Timestamp => Date(
            (double)Ticks(WholeAt(array, row), ((TimestampType)type).Unit) / TimeSpan.TicksPerDay, ((TimestampType)type).Timezone),
        ArrowTypeId.Time32 or ArrowTypeId.Time64 => TimeOfDay((long)Ticks(WholeAt(array, row), ((TimeType)type).Unit)),
        ArrowTypeId.Duration => Real((double)WholeAt(array, row) / PerSecond(((DurationType)type).Unit)),
        ArrowTypeId.Decimal32 => Scaled(BytesAt(array, row), ((Decimal32Type)type).Scale),
        ArrowTypeId.Decimal64 => Scaled(BytesAt(array, row), ((Decimal64Type)type).Scale),
        ArrowTypeId.Decimal128 => Scaled(BytesAt(array, row), ((Decimal128Type)type).Scale),
        ArrowTypeId.Decimal256 => Scaled(BytesAt(array, row), ((Decimal256Type)type).Scale),
        _ => Text(BytesAt(array, row), type),
    };

    // Times go by way of ticks, as those in text do, so that both give the same bits.
    private static Int128 Ticks(long time, TimeUnit unit) => (Int128)time * TimeSpan.TicksPerSecond / PerSecond(unit);

    // Old writers store text as binary. Binary that is no text, such as a hash, is spelt in hexadecimal.
    private static string Decode(ReadOnlySpan<byte> bytes, IArrowType type) =>
        Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes)
        : type is StringType or LargeStringType or StringViewType ? throw new InvalidDataException("It has text that is not UTF-8")
        : Convert.ToHexStringLower(bytes);

    private double TimeOfDay(long ticks) => reader.Slot.AsText
        ? Add(new TimeOnly(ticks % TimeSpan.TicksPerDay).ToString("HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture))
        : Number(DurationText.Seconds(ticks));

    private double Period(long ordinal)
    {
        // A stored model that knows periods as numbers was trained on their ordinals.
        if (reader.Slot is { IsFeature: true, AsText: false, IsDate: false })
        {
            return Whole(ordinal);
        }

        (string text, double days) = _period!.Read(ordinal);
        return AddDate(text, days);
    }

    private double Number(double value) => batch.Number(slot, reader.Missing.Contains(value) ? double.NaN : value);

    private double Whole<T>(T value)
        where T : IBinaryInteger<T> =>
        reader.Slot.AsText ? Add(value.ToString(null, CultureInfo.InvariantCulture)) : Number(double.CreateTruncating(value));

    // A narrow float is spelt with the few digits that identify it, but as a number it keeps its exact value.
    private double Real<T>(T value)
        where T : IBinaryFloatingPointIeee754<T> =>
        T.IsNaN(value) || reader.Missing.ContainsRounded(value) ? batch.Number(slot, double.NaN)
        : reader.Slot.AsText ? Add((value + T.Zero).ToString(null, CultureInfo.InvariantCulture))
        : batch.Number(slot, double.CreateTruncating(value));

    private double Date(double days, string? zone = null) =>
        AddDate(DateText.Spell(days, reader.Slot.AsText && zone is [_, ..] ? TimeZones.OffsetAt(zone, days) : TimeSpan.Zero), days);

    private double AddDate(string text, double days) =>
        reader.Slot.AsText || reader.Missing.Contains(text) ? Add(text) : batch.Add(new Word(slot, CellKind.Date, text, days));

    private double Scaled(ReadOnlySpan<byte> bytes, int scale)
    {
        var digits = new BigInteger(bytes);
        if (!reader.Slot.AsText)
        {
            // The quotient of two exact doubles is correctly rounded; other values go by way of their digits.
            return Number(scale is >= 0 and <= 15 && digits.GetBitLength() <= 53
                ? (double)digits / Math.Pow(10, scale)
                : NumberText.Plain(string.Create(CultureInfo.InvariantCulture, $"{digits}e{-scale}")) ?? double.NaN);
        }

        ArgumentOutOfRangeException.ThrowIfGreaterThan(Math.Abs(scale), 1000);
        string text = (BigInteger.Abs(digits) * BigInteger.Pow(10, Math.Max(-scale, 0))).ToString(CultureInfo.InvariantCulture);
        if (scale > 0)
        {
            text = text.PadLeft(scale + 1, '0');
            text = text.Insert(text.Length - scale, ".");
            text = reader.Slot.IsVerbatim ? text : text.TrimEnd('0').TrimEnd('.');
        }

        return Add(digits.Sign < 0 ? "-" + text : text);
    }

    private double Text(ReadOnlySpan<byte> bytes, IArrowType type)
    {
        batch.Padded[slot] += CellText.IsPadded(bytes) ? 1 : 0;
        bool isUuid = bytes.Length == 16 && field.Metadata?.GetValueOrDefault("ARROW:extension:name") == "arrow.uuid";
        return batch.Add(reader.Read(isUuid ? new Guid(bytes, bigEndian: true).ToString() : Decode(bytes, type)));
    }

    // A typed value is in no file's notation, so its spelling is taken as it is.
    private double Add(string text) =>
        reader.Missing.Contains(text) ? batch.Number(slot, double.NaN) : batch.Add(new Word(slot, CellKind.Text, text));
}
