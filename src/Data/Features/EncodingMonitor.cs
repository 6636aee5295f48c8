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

    private readonly (double Low, double High, bool IsDate)[] _bounds = [.. binding.Encoder.Numbers.Select(Bounds)];

    public EncodingTally Tally { get; } = new();

    /// <summary>Throws <see cref="InputException"/> for text where the training file had only numbers.</summary>
    public void Observe(RecordBatch batch, Table table) => Observe(batch, table, _ => true);

    /// <param name="batch">The rows.</param>
    /// <param name="table">Null for rows of the training file, which are never refused.</param>
    /// <param name="counts">Which rows to look at.</param>
    [MethodImpl(Jit.Hot)]
    public void Observe(RecordBatch batch, Table? table, Func<int, bool> counts)
    {
        ReadOnlySpan<int> slots = binding.Slots;
        var verdicts = new (bool IsJudged, SurpriseKind? Surprise)[batch.Words.Count];
        for (int row = 0; row < batch.Rows && binding.Encoder.Image is null; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            if (!counts(row))
            {
                continue;
            }

            // A blank row gets one warning, not one for each of its columns.
            if (table is not null && IsBlank(cells))
            {
                Tally.BlankRows++;
                continue;
            }

            Tally.Rows++;
            for (int i = 0; i < _bounds.Length; i++)
            {
                if (_bounds[i].IsDate || !(cells[slots[i]] >= _bounds[i].Low && cells[slots[i]] <= _bounds[i].High))
                {
                    ObserveNumber(batch, row, i, cells[slots[i]], table);
                }
            }

            // Each of the batch's words is looked up once.
            for (int i = _bounds.Length; i < slots.Length; i++)
            {
                int word = RecordBatch.WordIndex(cells[slots[i]]);
                if (word < 0 || verdicts[word] is not (IsJudged: true, Surprise: null))
                {
                    ObserveText(batch, i, cells[slots[i]], verdicts);
                }
            }
        }
    }

    public void Report(string source, ReadDiagnostics diagnostics) =>
        Array.ForEach([.. Tally.Warnings(binding.Encoder, source, namesRareValues: true)], diagnostics.Warn);

    private static (double Low, double High, bool IsDate) Bounds(NumberColumn column)
    {
        (double least, double greatest) =
            column.Range ?? (column.Center - (StandInDeviations * column.Scale), column.Center + (StandInDeviations * column.Scale));
        double width = Math.Max(greatest - least, column.Scale);
        return (least - width, greatest + width, column.IsDate);
    }

    private static SurpriseKind? Judge(TextColumn column, string text) =>
        column.FeatureOf(text, out bool isRespelt) == column.UnseenFeature ? SurpriseKind.Unseen : isRespelt ? SurpriseKind.Respelt : null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsBlank(ReadOnlySpan<double> cells)
    {
        foreach (int slot in binding.Slots)
        {
            if (!double.IsNaN(cells[slot]) || RecordBatch.WordIndex(cells[slot]) >= 0)
            {
                return false;
            }
        }

        return binding.Slots.Length > 1 && binding.Encoder.Sparse is null;
    }

    [MethodImpl(Jit.Hot)]
    private void ObserveNumber(RecordBatch batch, int row, int index, double cell, Table? table)
    {
        NumberColumn column = binding.Encoder.Numbers[index];
        if (Binding.ValueOf(batch, cell, column) is double value && double.IsFinite(value))
        {
            if (table is not null && (value < _bounds[index].Low || value > _bounds[index].High))
            {
                Tally.Count(SurpriseKind.Far, index, column.Spell(value));
            }

            return;
        }

        Word? word = double.IsFinite(cell) ? new Word(0, CellKind.Number, TextKey.Spell(cell), cell) : batch.WordAt(cell);
        bool isStray = word is { Kind: not CellKind.Placeholder };
        if (table is not null && isStray && (!column.Lenient || word!.Kind is CellKind.UnclearNumber or CellKind.UnclearDate))
        {
            throw new InputException(
                $"{table.Place(batch.Lines[row], column.Name)}: {word!.Objection(column.IsDate ? "a date" : "a number")}"
                + (word.Kind == CellKind.Date && DateText.MayBeSerial(column.Center)
                    ? $" The training rows had numbers here.{DateText.AdviseOnSerial()}"
                    : ""));
        }

        if (isStray || double.IsInfinity(cell) || !column.HasMissing)
        {
            Tally.Count(SurpriseKind.Unseen, index, word?.Text ?? (double.IsInfinity(cell) ? "inf" : ""));
        }
    }

    private void ObserveText(RecordBatch batch, int index, double cell, (bool IsJudged, SurpriseKind? Surprise)[] verdicts)
    {
        (TextColumn column, int word) = (binding.Encoder.Texts[index - _bounds.Length], RecordBatch.WordIndex(cell));
        string text = word >= 0 ? batch.Words[word].Text : double.IsNaN(cell) ? "" : TextKey.Spell(cell);
        if (word >= 0 && !verdicts[word].IsJudged)
        {
            verdicts[word] = (true, Judge(column, text));
        }

        if ((word >= 0 ? verdicts[word].Surprise : Judge(column, text)) is { } surprise)
        {
            Tally.Count(surprise, index, text);
        }
    }
}
