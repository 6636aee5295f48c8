using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DistOpt.Data.Readers.Values;

/// <summary>
/// Parses four adjacent fields at once, each a minus sign and up to eight digits and decimal marks, to the values that
/// <see cref="PlainNumber.TryShort"/> gives. Each field's last eight bytes fill one 64-bit lane, its last byte the highest.
/// Without it, reading a CSV file of 50 short numbers into shards takes a fifth more processor time.
/// </summary>
internal static unsafe class FourNumbers
{
    public const int Count = 4;

    public static bool IsSupported => Avx2.IsSupported;

    /// <summary>
    /// Returns a bit for each field that it declines: any other text, and a number with a leading zero, which may be a code.
    /// </summary>
    /// <param name="bytes">The text, with a margin of <see cref="PlainNumber.Margin"/>.</param>
    /// <param name="bounds">The places of the five delimiters around the fields.</param>
    /// <param name="mark">The decimal mark.</param>
    /// <param name="values">Where the four values go.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Parse(byte* bytes, ReadOnlySpan<int> bounds, byte mark, Span<double> values)
    {
        Vector256<ulong> one = Vector256<ulong>.One, none = Vector256<ulong>.Zero;
        Vector256<ulong> heads = Load(bytes + 1, bounds), tails = Load(bytes - sizeof(ulong), bounds[1..]);
        Vector256<ulong> isNegative = Vector256.Equals(heads & Vector256.Create(0xFFUL), Vector256.Create((ulong)'-'));
        Vector256<ulong> size =
            Avx2.ConvertToVector256Int64(Vector128.Create(bounds[1..]) - Vector128.Create(bounds)).AsUInt64() - one + isNegative;

        // A shift by 64 or more leaves nothing, so an empty or a longer field has no byte inside.
        Vector256<ulong> inside = Avx2.ShiftLeftLogicalVariable(Vector256<ulong>.AllBitsSet, Vector256.Create(64UL) - (size << 3));
        Vector256<ulong> marks = Vector256.Equals(tails.AsByte(), Vector256.Create(mark)).AsUInt64() & inside;
        Vector256<ulong> firstMark = marks & (none - marks), hasNoMark = Vector256.Equals(marks, none);

        // The digits before the first mark move up by one byte, over it. A second mark stays, and fails as a digit.
        Vector256<ulong> through = Vector256.AndNot((firstMark << 8) - one, hasNoMark);
        Vector256<ulong> digits = (tails.AsByte() - Vector256.Create((byte)'0')).AsUInt64() & inside;
        digits = Vector256.ConditionalSelect(through, digits << 8, digits);

        // Read as digits, a lone 1 in the mark's place is the power of ten to divide by.
        Vector256<double> power = Join(firstMark | (hasNoMark << 63 >> 7));
        ((Join(digits) / power ^ (isNegative << 63).AsDouble()) + Vector256<double>.Zero).CopyTo(values);

        Vector256<ulong> areDigits = Vector256.Equals(Avx2.SubtractSaturate(digits.AsByte(), Vector256.Create((byte)9)).AsUInt64(), none);
        Vector256<ulong> hasNoDigit = Vector256.Equals(inside, marks);
        Vector256<ulong> mayBePadded = Vector256.Equals(heads & Vector256.Create(0xF0FFUL), Vector256.Create(0x3030UL));
        return (~areDigits | hasNoDigit | mayBePadded).ExtractMostSignificantBits();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<ulong> Load(byte* bytes, ReadOnlySpan<int> places) => Vector256.Create(
        Unsafe.ReadUnaligned<ulong>(bytes + places[0]), Unsafe.ReadUnaligned<ulong>(bytes + places[1]),
        Unsafe.ReadUnaligned<ulong>(bytes + places[2]), Unsafe.ReadUnaligned<ulong>(bytes + places[3]));

    // Eight digits by pairs, then fours, then all. A whole number below 2⁵² is the low bits of the double 2⁵² + it.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<double> Join(Vector256<ulong> digits)
    {
        Vector256<short> pairs = Avx2.MultiplyAddAdjacent(digits.AsByte(), Vector256.Create((short)((1 << 8) | 10)).AsSByte());
        Vector256<ulong> fours = Avx2.MultiplyAddAdjacent(pairs, Vector256.Create((1 << 16) | 100).AsInt16()).AsUInt64();
        Vector256<ulong> whole = Avx2.Multiply(fours.AsUInt32(), Vector256.Create(10_000U)) + (fours >> 32);
        var offset = Vector256.Create((double)(1L << 52));
        return (whole.AsDouble() | offset) - offset;
    }
}
