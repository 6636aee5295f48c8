using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using csFastFloat;

namespace DistOpt.Data.Readers.Values;

/// <summary>Parses numbers as programs write them, straight from UTF-8, to the nearest double.</summary>
internal static unsafe class PlainNumber
{
    /// <summary>How many readable bytes must lie before and after the text.</summary>
    public const int Margin = 64;

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    /// <summary>
    /// Up to 16 digits and marks, with no branch that depends on them. Both the digits and the power of ten are exact doubles,
    /// so their quotient is correctly rounded (Clinger, 1990). With csFastFloat alone, reading such numbers into shards takes 1.6 times as
    /// much processor time.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryShort(byte* start, int length, byte mark, out double value)
    {
        int negative = *start == '-' ? 1 : 0, size = length - negative;
        Vector128<sbyte> lanes = Vector128<sbyte>.Indices;
        Vector128<byte> text = Vector128.Load(start + length - 16);
        Vector128<byte> inside = Vector128.GreaterThan(lanes, Vector128.Create((sbyte)(15 - size))).AsByte();
        uint marks = (Vector128.Equals(text, Vector128.Create(mark)) & inside).ExtractMostSignificantBits();

        // The digits before the last mark move up by one lane, over it. A second mark stays, and fails as a digit.
        int through = 32 - BitOperations.LeadingZeroCount(marks);
        Vector128<byte> digits = (text - Vector128.Create((byte)'0')) & inside;
        Vector128<byte> moved =
            Vector128.Shuffle(digits, Vector128.Create(255, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, (byte)14));
        digits = Vector128.ConditionalSelect(Vector128.LessThan(lanes, Vector128.Create((sbyte)through)).AsByte(), moved, digits);

        long whole = (Join(digits.AsUInt64()[0]) * 100_000_000) + Join(digits.AsUInt64()[1]);
        value = ((whole ^ -negative) + negative) / PowersOfTen[-through & 15];
        return (uint)(size - 1) < 16 && size > (through + 15) >> 4 && whole <= 1L << 53
            && Vector128.LessThanOrEqualAll(digits, Vector128.Create((byte)9));
    }

    /// <summary>Any number of digits, and an exponent (Lemire, 2021).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryLong(byte* start, int length, byte mark, out double value)
    {
        value = 0;
        return length > 2 && IsDigit(start[*start == '-' ? 1 : 0]) && IsDigit(start[length - 1])
            && Lemire(start, length, mark, out value);
    }

    private static bool IsDigit(byte letter) => (uint)(letter - '0') <= 9;

    // Apart, so that the library is loaded only for files that need it.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool Lemire(byte* start, int length, byte mark, out double value)
    {
        value = 0;
        bool parsed = length <= 32
            && FastDoubleParser.TryParseDouble(
                new ReadOnlySpan<byte>(start, length), out int used, out value, decimal_separator: mark)
            && used == length;
        value += 0.0;
        return parsed && double.IsFinite(value);
    }

    // Eight digits, the first in the lowest byte, by pairs, then fours, then all.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long Join(ulong digits)
    {
        digits = ((digits * 10) + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
        digits = ((digits * 100) + (digits >> 16)) & 0x0000_FFFF_0000_FFFF;
        return (uint)((digits * 10_000) + (digits >> 32));
    }
}
