using DistOpt.Core;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>
/// Counts the cells of new rows that the training rows did not prepare the encoder for, and refuses those that it cannot take.
/// </summary>
internal sealed class EncodingMonitor(Binding binding)
{
    private const int MostWarnings = 8;

    private readonly RangeMonitor _ranges = new(binding);
    private SortedDictionary<int, Surprise>? _surprises;
    private SortedDictionary<int, Surprise>? _respelt;
    private long _blankRows;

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
            _ranges.Observe(batch, counts);
            counts = WithoutBlankRows(batch, counts);
        }

        for (int i = 0; i < encoder.Numbers.Count; i++)
        {
            if (encoder.Numbers[i].IsDate || batch.Irregular[binding.Slots[i]])
            {
                ObserveNumbers(batch, i, table, counts);
            }
        }

        Span<bool> known = batch.Words.Count <= 256 ? stackalloc bool[batch.Words.Count] : new bool[batch.Words.Count];
        for (int i = 0; i < encoder.Texts.Count; i++)
        {
            ObserveTexts(batch, encoder.Numbers.Count + i, encoder.Texts[i], known, counts);
        }
    }

    public void Report(string source, ReadDiagnostics diagnostics)
    {
        _ranges.Report(source, diagnostics);
        if (_blankRows > 0)
        {
            diagnostics.Warn(
                "blank-rows",
                $"{source}: in {MessageText.Count(_blankRows, "row")}, every column that the model uses is blank. "
                + "Such a row keeps its place, and is decided with all its values missing.");
        }

        foreach ((int column, Surprise surprise) in _respelt?.Take(MostWarnings) ?? [])
        {
            diagnostics.Warn(
                "respelt-values",
                $"{source}: in {MessageText.Count(surprise.Rows, "row")}, column {MessageText.Quote(binding.Encoder.ColumnNames[column])} "
                + $"spells a code as no training row does, so {surprise.Example}. Training with data.exact stops this.");
        }

        if (_surprises is null)
        {
            return;
        }

        foreach ((int column, Surprise surprise) in _surprises.Take(MostWarnings))
        {
            string name = MessageText.Quote(binding.Encoder.ColumnNames[column]);
            string rows = $"{source}: in {MessageText.Count(surprise.Rows, "row")}, column {name}";
            string example = surprise.Example == "" ? "a missing one" : MessageText.Quote(surprise.Example);
            diagnostics.Warn(
                "unseen-values",
                column < binding.Encoder.Numbers.Count
                ? $"{rows} has no usable value (such as {example}), so the training mean stands in."
                : $"{rows} has a value that no training row has (such as {example}), so it counts for nothing there.");
        }

        if (_surprises.Count > MostWarnings)
        {
            diagnostics.Warn(
                "unseen-values",
                $"{source}: the like is true of {MessageText.Count(_surprises.Count - MostWarnings, "more column")}.");
        }
    }

    public void WriteTo(WireWriter writer)
    {
        _ranges.WriteTo(writer);
        writer.Value(_blankRows);
        Write(_surprises);
        Write(_respelt);

        void Write(SortedDictionary<int, Surprise>? surprises) => writer.List([.. surprises ?? []], column =>
        {
            writer.Value(column.Key);
            writer.Text(column.Value.Example);
            writer.Value(column.Value.Rows);
        });
    }

    /// <summary>Adds what <see cref="WriteTo"/> wrote of the rows that follow these.</summary>
    public void MergeFrom(WireReader reader)
    {
        _ranges.MergeFrom(reader);
        _blankRows += reader.Value<long>();
        reader.Each(() => Count(ref _surprises, reader.Value<int>(), reader.Text(), reader.Value<long>()));
        reader.Each(() => Count(ref _respelt, reader.Value<int>(), reader.Text(), reader.Value<long>()));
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

        _blankRows += blank.Count;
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
                Count(ref _surprises, index, word?.Text ?? (double.IsInfinity(cell) ? "inf" : ""));
            }
        }
    }

    private void ObserveTexts(RecordBatch batch, int index, TextColumn column, Span<bool> known, Func<int, bool> counts)
    {
        int slot = binding.Slots[index];
        for (int row = 0; row < batch.Rows; row++)
        {
            double cell = batch.Row(row)[slot];
            int word = RecordBatch.WordIndex(cell);
            if (word >= 0 && known[word])
            {
                continue;
            }

            string text = word >= 0 ? batch.Words[word].Text : double.IsNaN(cell) ? "" : TextKey.Spell(cell);
            int feature = column.FeatureOf(text, out bool isRespelt);
            if (feature == column.UnseenFeature)
            {
                if (counts(row))
                {
                    Count(ref _surprises, index, text);
                }
            }
            else if (isRespelt)
            {
                if (counts(row))
                {
                    string code = column.Levels[feature - column.FirstFeature];
                    Count(ref _respelt, index, $"{MessageText.Quote(text)} was taken for {MessageText.Quote(code)}");
                }
            }
            else if (word >= 0)
            {
                known[word] = true;
            }
        }
    }

    private static void Count(ref SortedDictionary<int, Surprise>? surprises, int column, string example, long rows = 1)
    {
        if (!(surprises ??= []).TryGetValue(column, out Surprise? surprise))
        {
            surprises[column] = surprise = new Surprise(example);
        }

        surprise.Rows += rows;
    }

    private sealed record Surprise(string Example)
    {
        public long Rows { get; set; }
    }
}
