using System.Runtime.CompilerServices;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>
/// Counts the cells of new rows that the training rows did not prepare the encoder for, and refuses those that it cannot take.
/// </summary>
internal sealed class EncodingMonitor(Binding binding)
{
    // The first model format has no range. Heavy tails reach far, so this many deviations stand in for it.
    private const double StandInDeviations = 30;

    private readonly (double Low, double High)[] _bounds = [.. binding.Encoder.Numbers.Select(Bounds)];

    public EncodingTally Tally { get; } = new();

    /// <summary>Throws <see cref="InputException"/> for text where the training file had only numbers.</summary>
    public void Observe(RecordBatch batch, Table table) => Observe(batch, table, _ => true);

    /// <param name="batch">The rows.</param>
    /// <param name="table">Null for rows of the training file, which are never refused.</param>
    /// <param name="counts">Which rows to look at.</param>
    public void Observe(RecordBatch batch, Table? table, Func<int, bool> counts)
    {
        FeatureEncoder encoder = binding.Encoder;
        if (table is not null)
        {
            ObserveRanges(batch, counts);
            counts = WithoutBlankRows(batch, counts);
        }

        for (int row = 0; row < batch.Rows && encoder.Texts.Count > 0; row++)
        {
            Tally.Rows += counts(row) ? 1 : 0;
        }

        for (int i = 0; i < encoder.Numbers.Count; i++)
        {
            if (encoder.Numbers[i].IsDate || batch.Irregular[binding.Slots[i]])
            {
                ObserveNumbers(batch, i, table, counts);
            }
        }

        var verdicts = new (bool IsJudged, SurpriseKind? Surprise)[batch.Words.Count];
        for (int i = 0; i < encoder.Texts.Count; i++)
        {
            ObserveTexts(batch, encoder.Numbers.Count + i, encoder.Texts[i], verdicts, counts);
        }
    }

    public void Report(string source, ReadDiagnostics diagnostics) =>
        Array.ForEach([.. Tally.Warnings(binding.Encoder, source, namesRareValues: true)], diagnostics.Warn);

    private static (double Low, double High) Bounds(NumberColumn column)
    {
        (double least, double greatest) =
            column.Range ?? (column.Center - (StandInDeviations * column.Scale), column.Center + (StandInDeviations * column.Scale));
        double width = Math.Max(greatest - least, column.Scale);
        return (least - width, greatest + width);
    }

    private static SurpriseKind? Judge(TextColumn column, string text) =>
        column.FeatureOf(text, out bool isRespelt) == column.UnseenFeature ? SurpriseKind.Unseen : isRespelt ? SurpriseKind.Respelt : null;

    [MethodImpl(Jit.Hot)]
    private void ObserveRanges(RecordBatch batch, Func<int, bool> counts)
    {
        (double Low, double High)[] bounds = _bounds;
        ReadOnlySpan<int> slots = binding.Slots;
        for (int row = 0; row < batch.Rows; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            for (int i = 0; i < bounds.Length; i++)
            {
                // A date is a NaN here, and so fails this test too.
                double cell = cells[slots[i]];
                if (!(cell >= bounds[i].Low && cell <= bounds[i].High))
                {
                    CheckRange(i, Binding.ValueOf(batch, cell, binding.Encoder.Numbers[i]), row, counts);
                }
            }
        }
    }

    private void CheckRange(int column, double value, int row, Func<int, bool> counts)
    {
        if (double.IsFinite(value) && (value < _bounds[column].Low || value > _bounds[column].High) && counts(row))
        {
            Tally.Count(SurpriseKind.Far, column, binding.Encoder.Numbers[column].Spell(value));
        }
    }

    // A blank row gets one warning, not one for each of its columns.
    private Func<int, bool> WithoutBlankRows(RecordBatch batch, Func<int, bool> counts)
    {
        HashSet<int> blank = [];
        for (int row = 0; row < batch.Rows && binding.Slots.Length > 1 && binding.Encoder.Sparse is null; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            bool isBlank = true;
            for (int i = 0; i < binding.Slots.Length && isBlank; i++)
            {
                isBlank = double.IsNaN(cells[binding.Slots[i]]) && RecordBatch.WordIndex(cells[binding.Slots[i]]) < 0;
            }

            if (isBlank && counts(row))
            {
                blank.Add(row);
            }
        }

        Tally.BlankRows += blank.Count;
        return blank.Count == 0 ? counts : row => counts(row) && !blank.Contains(row);
    }

    private void ObserveNumbers(RecordBatch batch, int index, Table? table, Func<int, bool> counts)
    {
        NumberColumn column = binding.Encoder.Numbers[index];
        for (int row = 0; row < batch.Rows; row++)
        {
            double cell = batch.Row(row)[binding.Slots[index]];
            if (double.IsFinite(Binding.ValueOf(batch, cell, column)) || !counts(row))
            {
                continue;
            }

            Word? word = double.IsFinite(cell) ? new Word(0, CellKind.Number, TextKey.Spell(cell)) : batch.WordAt(cell);
            bool isStray = word is { Kind: not CellKind.Placeholder };
            if (table is not null && isStray && (!column.Lenient || word!.Kind is CellKind.UnclearNumber or CellKind.UnclearDate))
            {
                throw new InputException(
                    $"{table.Place(batch.Lines[row], column.Name)}: {word!.Objection(column.IsDate ? "a date" : "a number")}");
            }

            if (isStray || double.IsInfinity(cell) || !column.HasMissing)
            {
                Tally.Count(SurpriseKind.Unseen, index, word?.Text ?? (double.IsInfinity(cell) ? "inf" : ""));
            }
        }
    }

    // Each of the batch's words is looked up once.
    private void ObserveTexts(
        RecordBatch batch, int index, TextColumn column, (bool IsJudged, SurpriseKind? Surprise)[] verdicts, Func<int, bool> counts)
    {
        int slot = binding.Slots[index];
        for (int row = 0; row < batch.Rows; row++)
        {
            double cell = batch.Row(row)[slot];
            int word = RecordBatch.WordIndex(cell);
            string text = word >= 0 ? batch.Words[word].Text : double.IsNaN(cell) ? "" : TextKey.Spell(cell);
            if (word >= 0 && !verdicts[word].IsJudged)
            {
                verdicts[word] = (true, Judge(column, text));
            }

            if ((word >= 0 ? verdicts[word].Surprise : Judge(column, text)) is { } surprise && counts(row))
            {
                Tally.Count(surprise, index, text);
            }
        }
    }
}
