using System.Runtime.CompilerServices;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>
/// An encoder tied to the slots of some batches. Training, audits and predictions all encode here, so a row gets the same bits.
/// </summary>
internal sealed class Binding
{
    private readonly NumberColumn[] _numbers;
    private readonly int[] _slots;
    private readonly TextColumn?[] _textBySlot;
    private readonly int[] _missingCodes;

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
    }

    public FeatureEncoder Encoder { get; }

    public ReadOnlySpan<int> Slots => _slots;

    /// <summary>A cell's value in a column of numbers or dates; not finite if it has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double ValueOf(RecordBatch batch, double cell, NumberColumn column) =>
        !column.IsDate ? cell : batch.WordAt(cell) is { Kind: CellKind.Date } date ? date.Value : double.NaN;

    public void Encode(RecordBatch batch, EncodedRows rows)
    {
        rows.Reset(batch.Rows);
        EncodeNumbers(batch, rows.Dense.Span);
        if (_missingCodes.Length > 0)
        {
            EncodeTexts(batch, rows.Codes.Span);
        }

        if (Encoder.Sparse is SparseColumns sparse)
        {
            EncodeSparse(batch, sparse, rows);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Bounded(double value) =>
        (float)(Math.Abs(value) <= FeatureEncoder.Extreme ? value : Math.CopySign(FeatureEncoder.Extreme, value));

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

    [MethodImpl(Jit.Hot)]
    private void EncodeNumbers(RecordBatch batch, Span<float> dense)
    {
        (NumberColumn[] columns, int[] slots, int width) = (_numbers, _slots, Encoder.Layout.Dense);
        for (int row = 0; row < batch.Rows; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            Span<float> features = dense.Slice(row * width, width);
            for (int i = 0; i < columns.Length; i++)
            {
                NumberColumn column = columns[i];
                double value = ValueOf(batch, cells[slots[i]], column);
                bool present = double.IsFinite(value);
                features[i] = present ? Bounded((value - column.Center) / column.Scale) : 0;
                if (column.MissingFeature >= 0)
                {
                    features[column.MissingFeature] = present ? 0 : 1;
                }
            }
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
}
