using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text.Json.Serialization;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>
/// An encoder tied to the slots of some batches. Training, audits and predictions all encode here, so a row gets the same bits.
/// </summary>
[JsonConverter(typeof(Datasets.Distributed.BindingConverter))]
internal sealed class Binding
{
    private readonly NumberColumn[] _numbers;
    private readonly int[] _slots;
    private readonly TextColumn?[] _textBySlot;
    private readonly int[] _missingCodes;
    private readonly double[] _centers;
    private readonly double[] _scales;

    // Among the columns of numbers, those in vectors of adjacent slots; those in no vector; and those that mark missing cells.
    private readonly Adjacent[] _vectors;
    private readonly int[] _singles;
    private readonly int[] _marked;

    // The columns that are rescaled or may hold words for true and false. Their features are set again after the plain pass.
    private readonly NumberColumn[] _special;

    /// <param name="encoder">The encoder.</param>
    /// <param name="slots">The slot of each of its columns.</param>
    public Binding(FeatureEncoder encoder, int[] slots)
    {
        (Encoder, _slots, _numbers) = (encoder, slots, [.. encoder.Numbers]);
        _textBySlot = new TextColumn?[slots.Length == 0 ? 0 : slots.Max() + 1];
        _missingCodes = new int[encoder.Texts.Count];
        for (int i = 0; i < encoder.Texts.Count; i++)
        {
            _textBySlot[slots[_numbers.Length + i]] = encoder.Texts[i];
            _missingCodes[i] = encoder.Texts[i].FeatureOf("");
        }

        _centers = Array.ConvertAll(_numbers, column => column.Center);
        _scales = Array.ConvertAll(_numbers, column => column.Scale);
        (_vectors, _singles) = FindVectors();
        _marked = [.. Enumerable.Range(0, _numbers.Length).Where(i => _numbers[i].HasMissing)];
        _special = Array.FindAll(_numbers, column => IsMapped(column) || column.IsBoolean);
    }

    public FeatureEncoder Encoder { get; }

    public ReadOnlySpan<int> Slots => _slots;

    /// <summary>A cell's value in a column of numbers or dates; not finite if it has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double ValueOf(RecordBatch batch, double cell, NumberColumn column) =>
        column.IsDate ? DaysOf(batch.WordAt(cell)) : column.IsBoolean && double.IsNaN(cell) ? TruthOf(batch.WordAt(cell)) : cell;

    public void Encode(RecordBatch batch, EncodedRows rows)
    {
        rows.Reset(batch.Rows);
        if (Encoder.Image is not null)
        {
            ImageColumn.Encode(batch, rows.Dense.Span);
            return;
        }

        EncodeNumbers(batch, rows.Dense.Span);
        foreach (NumberColumn column in _special)
        {
            if (IsMapped(column) || batch.Irregular[_slots[column.Feature]])
            {
                EncodeSpecial(batch, column, rows.Dense.Span);
            }
        }

        if (_missingCodes.Length > 0)
        {
            EncodeTexts(batch, rows.Codes.Span);
        }

        if (Encoder.Sparse is SparseColumns sparse)
        {
            EncodeSparse(batch, sparse, rows);
        }
    }

    private static bool IsMapped(NumberColumn column) => column.Rescaling is not null || column.Base != BaseScale.None;

    private static double DaysOf(Word? word) => word is { Kind: CellKind.Date } ? word.Value : double.NaN;

    private static double TruthOf(Word? word) => word is not null && TextKey.Truth(word.Text) is bool truth ? (truth ? 1 : 0) : double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Bounded(double value) =>
        (float)(Math.Abs(value) <= FeatureEncoder.Extreme ? value : Math.CopySign(FeatureEncoder.Extreme, value));

    // As for a single value, to the same bits. Without vectors, reading numbers into shards takes 7% more processor time.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Standardize(Vector<double> values, Vector<double> centers, Vector<double> scales)
    {
        Vector<double> standard = (values - centers) / scales, extreme = new(FeatureEncoder.Extreme);
        Vector<long> isFinite = Vector.LessThan(Vector.Abs(values), Vector.Create(double.PositiveInfinity));
        return Vector.MinNative(Vector.MaxNative(standard, -extreme), extreme) & Vector.AsVectorDouble(isFinite);
    }

    [MethodImpl(Jit.Hot)]
    private static void EncodeSparse(RecordBatch batch, SparseColumns sparse, EncodedRows rows)
    {
        rows.SparseStarts.Add(0);
        for (int row = 0, entry = 0; row < batch.Rows; row++)
        {
            for (int end = batch.SparseEnds[row]; entry < end; entry++)
            {
                int place = sparse.PlaceOf(batch.SparseIndices[entry]);
                if (place >= 0 && batch.SparseValues[entry] != 0)
                {
                    rows.SparseIndices.Add(sparse.FirstFeature + place);
                    rows.SparseValues.Add(Bounded(batch.SparseValues[entry] / sparse.Scale(place)));
                }
            }

            rows.SparseStarts.Add(rows.SparseIndices.Count);
        }
    }

    private (Adjacent[] Vectors, int[] Singles) FindVectors()
    {
        (List<Adjacent> vectors, List<int> singles) = ([], []);
        int lanes = Vector<float>.Count;
        for (int first = 0, end; first < _numbers.Length; first = end)
        {
            end = first + 1;
            while (end < _numbers.Length && !_numbers[first].IsDate && !_numbers[end].IsDate && _slots[end] == _slots[end - 1] + 1)
            {
                end++;
            }

            // The last vector of a run overlaps the one before it.
            for (int i = first; i < end && end - first >= lanes; i += lanes)
            {
                int low = Math.Min(i, end - lanes), high = low + Vector<double>.Count;
                vectors.Add(new(_slots[low], low, new(_centers, low), new(_scales, low), new(_centers, high), new(_scales, high)));
            }

            singles.AddRange(Enumerable.Range(first, end - first < lanes ? end - first : 0));
        }

        return ([.. vectors], [.. singles]);
    }

    [MethodImpl(Jit.Hot)]
    private void EncodeNumbers(RecordBatch batch, Span<float> dense)
    {
        (NumberColumn[] columns, int[] slots, int width) = (_numbers, _slots, Encoder.Layout.Dense);
        for (int row = 0; row < batch.Rows; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            Span<float> features = dense.Slice(row * width, width);
            foreach (Adjacent run in _vectors)
            {
                ReadOnlySpan<double> values = cells.Slice(run.Slot, Vector<float>.Count);
                Vector.Narrow(
                    Standardize(new(values), run.LowCenters, run.LowScales),
                    Standardize(new(values[Vector<double>.Count..]), run.HighCenters, run.HighScales))
                    .CopyTo(features[run.Feature..]);
            }

            foreach (int i in _singles)
            {
                double value = ValueOf(batch, cells[slots[i]], columns[i]);
                features[i] = double.IsFinite(value) ? Bounded((value - _centers[i]) / _scales[i]) : 0;
            }

            foreach (int i in _marked)
            {
                features[columns[i].MissingFeature] = double.IsFinite(ValueOf(batch, cells[slots[i]], columns[i])) ? 0 : 1;
            }
        }
    }

    [MethodImpl(Jit.Hot)]
    private void EncodeSpecial(RecordBatch batch, NumberColumn column, Span<float> dense)
    {
        for (int row = 0, at = column.Feature; row < batch.Rows; row++, at += Encoder.Layout.Dense)
        {
            double value = ValueOf(batch, batch.Row(row)[_slots[column.Feature]], column);
            value = double.IsFinite(value) ? column.Rescaling?.Apply(value) ?? column.Base.Apply(value) : column.Center;
            dense[at] = Bounded((value - column.Center) / column.Scale);
        }
    }

    [MethodImpl(Jit.Hot)]
    private void EncodeTexts(RecordBatch batch, Span<int> codes)
    {
        using var wordCodes = new PooledList<int>();
        foreach (Word word in batch.Words)
        {
            wordCodes.Add(word.Slot < _textBySlot.Length ? _textBySlot[word.Slot]?.FeatureOf(word.Text) ?? 0 : 0);
        }

        ReadOnlySpan<int> slots = _slots.AsSpan(_numbers.Length);
        for (int row = 0, at = 0; row < batch.Rows; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            for (int i = 0; i < slots.Length; i++)
            {
                // A bare number here is in a row that was set aside, in a column whose training rows hold none.
                double cell = cells[slots[i]];
                codes[at++] = RecordBatch.WordIndex(cell) is >= 0 and int word ? wordCodes[word]
                    : double.IsNaN(cell) ? _missingCodes[i]
                    : _textBySlot[slots[i]]!.UnseenFeature;
            }
        }
    }

    // The columns of one vector of floats, which is two of doubles.
    private sealed record Adjacent(
        int Slot, int Feature, Vector<double> LowCenters, Vector<double> LowScales, Vector<double> HighCenters, Vector<double> HighScales);
}
