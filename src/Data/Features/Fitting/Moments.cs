using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistOpt.Data.Features.Fitting;

/// <summary>
/// A column's mean and deviation, from sums taken in row order. The sums are of differences from the first value, so that a huge
/// offset costs no precision, and in a unit that is a power of two near the data, so that 1e300 can be squared.
/// </summary>
internal struct Moments
{
    private const int Headroom = 100;
    private const int WidestExponent = 1000;
    private const double Tiniest = 1e-305;

    // About 20 distinct values set this many of the sketch's 64 bits.
    private const int VariedBits = 18;

    private double _bound;
    private double _unit;
    private double _origin;
    private double _sum;
    private double _squares;
    private double _last;
    private long _rises;
    private ulong _sketch;

    public long Count { get; private set; }

    public double Least { get; private set; }

    public double Greatest { get; private set; }

    public readonly double Mean => Math.Clamp((_origin + (_sum / Count)) / _unit, double.MinValue, double.MaxValue);

    public readonly bool IsConstant => _squares == 0;

    /// <summary>1 for a constant column.</summary>
    public readonly double Deviation
    {
        get
        {
            // The first value is one of the data, which bounds the variance below whatever cancels.
            double shift = _sum / Count, variance = Math.Max((_squares / Count) - (shift * shift), _squares / Count / (Count + 1));
            return IsConstant ? 1 : Math.Clamp(Math.Sqrt(variance) / _unit, Tiniest, double.MaxValue);
        }
    }

    /// <summary>Whether there are more than about 20 distinct values.</summary>
    public readonly bool IsVaried => BitOperations.PopCount(_sketch) >= VariedBits;

    /// <summary>Whether there are more than about 200 distinct values.</summary>
    public readonly bool IsVeryVaried => BitOperations.PopCount(_sketch) >= 62;

    /// <summary>False if all values are whole. Otherwise true, unless the fractions cancel in both sums and spare the ends.</summary>
    public readonly bool HasFractions =>
        !Array.TrueForAll(
            [Least, Greatest, _last, _origin / _unit, _sum / _unit, _squares / _unit / _unit], value => Math.Floor(value) == value);

    /// <summary>Whether it goes from one whole number to another and rises in every row.</summary>
    public readonly bool Counts => _rises == Count && double.IsInteger(_last) && double.IsInteger(_origin / _unit);

    /// <summary>Declines what is not finite, and the rare value that needs a new unit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryAdd(double value)
    {
        if (!(Math.Abs(value) < _bound))
        {
            return false;
        }

        Accumulate(value);
        return true;
    }

    /// <summary>
    /// Adds the finite values of as many adjacent columns as a vector has lanes, to the same bits as <see cref="TryAdd"/> would.
    /// Declines them all if one needs a new unit. Without it, reading numbers into shards takes a tenth more processor time.
    /// </summary>
    /// <param name="columns">One for each lane.</param>
    /// <param name="cells">From the first column's cell in the first row.</param>
    /// <param name="rowStarts">Where the rows to add start.</param>
    /// <param name="areFinite">Whether all those cells are known to be finite, which spares the masks.</param>
    [MethodImpl(Jit.Hot)]
    public static bool TryAddRows(
        ReadOnlySpan<ColumnStatistics> columns, ReadOnlySpan<double> cells, ReadOnlySpan<int> rowStarts, bool areFinite)
    {
        Adjacent lanes = default;
        for (int lane = 0; lane < columns.Length; lane++)
        {
            ref Moments column = ref columns[lane].Numbers;
            (Lane(ref lanes.Unit, lane), Lane(ref lanes.Origin, lane)) = (column._unit, column._origin);
            (Lane(ref lanes.Sum, lane), Lane(ref lanes.Squares, lane)) = (column._sum, column._squares);
            (Lane(ref lanes.Last, lane), Lane(ref lanes.Bound, lane)) = (column._last, column._bound);
        }

        if (!lanes.TryAdd(cells, rowStarts, areFinite))
        {
            return false;
        }

        for (int lane = 0; lane < columns.Length; lane++)
        {
            ref Moments column = ref columns[lane].Numbers;
            (column._sum, column._squares, column._last) = (lanes.Sum[lane], lanes.Squares[lane], lanes.Last[lane]);
            (column.Least, column.Greatest) = (Math.Min(column.Least, lanes.Least[lane]), Math.Max(column.Greatest, lanes.Greatest[lane]));
            column.Count += lanes.Count[lane];
            column._rises += lanes.Rises[lane];
            column._sketch = lanes.Count[lane] == 0 ? column._sketch : Sketch(column._sketch, cells[lane..], rowStarts);
        }

        return true;
    }

    /// <summary>Takes any finite value.</summary>
    public void Add(double value)
    {
        if (TryAdd(value))
        {
            return;
        }

        int exponent = value == 0 ? -WidestExponent : Math.Clamp(Math.ILogB(value), -WidestExponent, WidestExponent);
        double unit = Math.ScaleB(1, -exponent), change = Count == 0 ? 0 : unit / _unit;
        (_origin, _sum, _squares) = (Count == 0 ? value * unit : _origin * change, _sum * change, _squares * change * change);
        (_unit, _bound) = (unit, Math.ScaleB(1, exponent + Headroom));
        (_last, Least, Greatest) = Count == 0 ? (double.NegativeInfinity, value, value) : (_last, Least, Greatest);
        Accumulate(value);
    }

    /// <summary>
    /// The moments of these values followed by <paramref name="later"/>'s. With d the difference of the origins, the later sums move
    /// to this origin as Σ(x + d) = Σx + nd and Σ(x + d)² = Σx² + 2dΣx + nd².
    /// </summary>
    public readonly Moments Then(Moments later)
    {
        if (Count == 0 || later.Count == 0)
        {
            return Count == 0 ? later : this;
        }

        double unit = Math.Min(_unit, later._unit), mine = unit / _unit, theirs = unit / later._unit;
        double origin = _origin * mine, shift = (later._origin * theirs) - origin, sum = later._sum * theirs;
        return new Moments
        {
            _bound = Math.Max(_bound, later._bound),
            _unit = unit,
            _origin = origin,
            _sum = (_sum * mine) + (sum + (later.Count * shift)),
            _squares = (_squares * mine * mine) + (later._squares * theirs * theirs) + (shift * ((2 * sum) + (later.Count * shift))),
            _last = later._last,
            _rises = _rises + later._rises - (later._origin / later._unit > _last ? 0 : 1),
            _sketch = _sketch | later._sketch,
            Count = Count + later.Count,
            Least = Math.Min(Least, later.Least),
            Greatest = Math.Max(Greatest, later.Greatest),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref double Lane(ref Vector<double> vector, int lane) =>
        ref Unsafe.Add(ref Unsafe.As<Vector<double>, double>(ref vector), lane);

    [MethodImpl(Jit.Hot)]
    private static ulong Sketch(ulong sketch, ReadOnlySpan<double> cells, ReadOnlySpan<int> rowStarts)
    {
        for (int row = 0; row < rowStarts.Length && sketch != ulong.MaxValue; row++)
        {
            double value = cells[rowStarts[row]];
            sketch |= double.IsFinite(value) ? SketchBit(value) : 0;
        }

        return sketch;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong SketchBit(double value)
    {
        ulong bits = BitConverter.DoubleToUInt64Bits(value);
        return 1UL << (int)(((bits ^ (bits >> 29)) * 0x9E3779B97F4A7C15) >> 58);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Accumulate(double value)
    {
        double offset = (value * _unit) - _origin;
        _sum += offset;
        _squares += offset * offset;
        _rises += value > _last ? 1 : 0;
        _last = value;
        Least = double.MinNative(Least, value);
        Greatest = double.MaxNative(Greatest, value);
        _sketch |= SketchBit(value);
        Count++;
    }

    /// <summary>The running values of adjacent columns, a lane for each.</summary>
    private struct Adjacent
    {
        public Vector<double> Unit, Origin, Bound, Sum, Squares, Last, Least, Greatest;
        public Vector<long> Count, Rises;

        // Apart from its caller, whose calls would force the sums out of their registers. Each case is compiled for its constant.
        [MethodImpl(Jit.Hot | MethodImplOptions.NoInlining)]
        public bool TryAdd(ReadOnlySpan<double> cells, ReadOnlySpan<int> rowStarts, bool areFinite) =>
            areFinite ? Sweep(cells, rowStarts, areFinite: true) : Sweep(cells, rowStarts, areFinite: false);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private bool Sweep(ReadOnlySpan<double> cells, ReadOnlySpan<int> rowStarts, bool areFinite)
        {
            (Vector<double> sum, Vector<double> squares, Vector<double> last) = (Sum, Squares, Last);
            Vector<double> infinity = Vector.Create(double.PositiveInfinity), least = infinity, greatest = -infinity;
            Vector<long> count = Vector<long>.Zero, rises = Vector<long>.Zero;
            foreach (int start in rowStarts)
            {
                // A comparison gives −1 where it holds.
                var values = new Vector<double>(cells[start..]);
                Vector<long> isFinite = areFinite ? Vector<long>.AllBitsSet : Vector.LessThan(Vector.Abs(values), infinity);
                Vector<double> offset = ((values * Unit) - Origin) & Vector.AsVectorDouble(isFinite);
                sum += offset;
                squares += offset * offset;
                count -= isFinite;
                rises -= Vector.GreaterThan(values, last) & isFinite;
                last = Vector.ConditionalSelect(isFinite, values, last);
                least = Vector.MinNative(least, Vector.ConditionalSelect(isFinite, values, infinity));
                greatest = Vector.MaxNative(greatest, Vector.ConditionalSelect(isFinite, values, -infinity));
            }

            (Sum, Squares, Last, Least, Greatest, Count, Rises) = (sum, squares, last, least, greatest, count, rises);
            return Vector.LessThanAll(Vector.MaxNative(-least, greatest), Bound);
        }
    }
}
