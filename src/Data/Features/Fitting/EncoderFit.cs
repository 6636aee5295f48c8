using System.Globalization;
using DistOpt.Core;
using DistOpt.Core.Regression;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>Decides from its tally what becomes of each column, and tells the user.</summary>
/// <param name="choice">What is known of the columns.</param>
/// <param name="minCategoryRows">Values that fewer rows have are pooled; null for the usual rule.</param>
/// <param name="diagnostics">Where notes and warnings go.</param>
internal sealed class EncoderFit(FeatureChoice choice, int? minCategoryRows, ReadDiagnostics diagnostics)
{
    private const int UsualMinCategoryRows = 10;
    private const double UsualMinCategoryShare = 0.01;

    /// <summary>The base score's column, if there is one, with its scale and a regression's link.</summary>
    public (string Name, BaseScale Scale, Link? Link)? BaseScore { get; init; }

    public static InputException TooManyCategories(ColumnStatistics column) => new(
        $"Column {MessageText.Quote(column.Name)} has more than {Limits.Categories} different values or {Limits.CategoryLetters} "
        + "letters in them, which are the limits for text. List it in data.ignore, or merge its rare values.");

    /// <summary>The encoder, tied to the slots that were tallied.</summary>
    public Binding Fit(TableStatistics table, SparseColumns? sparse, ReadHints reading)
    {
        ColumnStatistics[] columns = table.Columns;
        long minRows = minCategoryRows ?? (long)Math.Min(UsualMinCategoryRows, Math.Ceiling(UsualMinCategoryShare * table.Rows));
        List<int> kept = [.. Enumerable.Range(0, columns.Length).Where(slot => Keeps(columns[slot]))];
        Dictionary<int, TextColumn> fitted =
            kept.Where(slot => columns[slot].Type == ColumnType.Text).ToDictionary(slot => slot, slot => FitText(columns[slot], minRows));
        LeaveOut(slot => fitted.GetValueOrDefault(slot) is { Levels: [] }, $"too varied, with no value in {minRows} training rows");
        LeaveOut(
            slot => columns[slot] is { Type: not ColumnType.Text, Values.IsConstant: true, Missing: 0 }, "the same in every training row");
        NoteLeftOut([.. columns.Where(column => column.Type == ColumnType.Empty).Select(column => column.Name)], "empty");
        if (kept.FindAll(slot => fitted.GetValueOrDefault(slot)?.PooledShare > 0).ConvertAll(slot => columns[slot].Name) is [_, ..] pooled)
        {
            diagnostics.Note(
                $"In column {MessageText.List(pooled)}, the values that under {minRows} training rows have are pooled as one, and are "
                + "not stored. data.min_category_rows sets that number.");
        }

        List<int> texts = kept.FindAll(fitted.ContainsKey), numbers = [.. kept.Except(texts)];
        var encoder = new FeatureEncoder(
            numbers.ConvertAll(slot => FitNumbers(columns[slot], table.SampleOf(slot))), texts.ConvertAll(slot => fitted[slot]), sparse,
            reading with
            {
                Learned = kept.Select(slot => columns[slot]).Where(column => diagnostics.Readings.ContainsKey(column.Name))
                    .ToDictionary(column => column.Name, ReadingOf),
            });
        return new Binding(encoder, [.. numbers, .. texts]);

        // Such a column teaches nothing, but a model needs some input.
        void LeaveOut(Predicate<int> isUseless, string reason)
        {
            if (!kept.TrueForAll(isUseless) || sparse is not null)
            {
                NoteLeftOut([.. kept.FindAll(isUseless).Select(slot => columns[slot].Name)], reason);
                kept.RemoveAll(isUseless);
            }
        }
    }

    // Among fractions that needed no comma, a later 1.234 is one too. Among whole numbers it may be 1234, so that stays open.
    private ColumnReading ReadingOf(ColumnStatistics column)
    {
        ColumnReading reading = diagnostics.Readings[column.Name];
        return column is { Type: ColumnType.Number, Numbers.HasFractions: true } && reading.Notation.Mark == DecimalMark.Unknown
            ? reading with { Notation = reading.Notation with { Mark = DecimalMark.Point } }
            : reading;
    }

    private bool Keeps(ColumnStatistics column)
    {
        string name = MessageText.Quote(column.Name);
        bool isInsisted = choice.Insisted.Contains(column.Name);
        if (column is { Type: ColumnType.Text, Vocabulary: null } && (isInsisted || column.HasTooManyCategories))
        {
            throw TooManyCategories(column);
        }

        if (column.IsUniqueText && !isInsisted)
        {
            diagnostics.Warn(
                "id-column-dropped",
                column.Vocabulary is null
                    ? $"Column {name} has more than {Limits.Categories} different values or {Limits.CategoryLetters} letters in them, "
                        + "which are the limits for text. It is left out. List it in data.ignore to say so, or merge its rare values."
                    : $"Column {name} looks like an id or free text: nearly every row has a value of its own. It is left out. "
                        + "List it in data.ignore to say so, or in data.categorical to keep it.");
            return false;
        }

        if (column.LooksLikeId && column.Type == ColumnType.Number)
        {
            diagnostics.Warn(
                "id-column-kept",
                $"Column {name} looks like an id or a row number. If it is one, list it in data.ignore.");
        }

        return column.Type != ColumnType.Empty;
    }

    private NumberColumn FitNumbers(ColumnStatistics column, double[] sample)
    {
        if (BaseScore is var (name, scale, link) && name == column.Name)
        {
            return scale.Fit(name, sample, link);
        }

        Moments values = column.Values;
        double[] sorted =
            [values.Least, values.Greatest, .. Array.FindAll(sample, value => value >= values.Least && value <= values.Greatest)];
        Array.Sort(sorted);
        var rescaling = Rescaling.Fit(sorted, values.Mean, values.Deviation);
        Moments inputs = values;
        if (rescaling is not null)
        {
            inputs = default;
            Array.ForEach(sorted, value => inputs.Add(rescaling.Apply(value)));
            diagnostics.Note(
                $"Column {MessageText.Quote(column.Name)} has values far from the rest, or very close together, so it is rescaled in a "
                + "way that keeps their order. If some are codes for a missing value, list them in data.missing.");
        }

        bool isDate = column.Type == ColumnType.Date;
        return new(column.Name, isDate, inputs.Mean, inputs.Deviation, column.Missing > 0, Lenient: column.Strays > 0 || column.HasAnyText)
        {
            Range = RoundOutward(values),
            Rescaling = rescaling,
            IsBoolean = !isDate && values is { Least: 0, Greatest: 1, HasFractions: false },
        };
    }

    // To the leading digit of the deviation, so that the model holds no row's own value.
    private static (double Least, double Greatest) RoundOutward(Moments values)
    {
        double step = Math.Pow(10, Math.Floor(Math.Log10(values.Deviation)));
        double Tidy(double value) =>
            double.Parse(
                Math.Clamp(value, -1e308, 1e308).ToString("G15", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture) + 0.0;
        return (Tidy(Math.Floor(values.Least / step) * step), Tidy(Math.Ceiling(values.Greatest / step) * step));
    }

    // A missing cell is no one's value, so it is never pooled.
    private TextColumn FitText(ColumnStatistics column, long minRows)
    {
        (Vocabulary vocabulary, Matching matching) = (column.Vocabulary!, column.Matching);
        if (choice.Typed.Contains(column.Name))
        {
            // Where it merges no levels, a categorical type is matched as plain text is, so that both give one model.
            var forgiving = new Vocabulary(TextKey.For(Matching.Codes));
            column.Spellings.ForEach(form => forgiving.Add(form.Text).Rows = form.Rows);
            (vocabulary, matching) = forgiving.Levels.Count == vocabulary.Size ? (forgiving, Matching.Codes) : (vocabulary, matching);
        }

        vocabulary.MergeTruths();
        if (vocabulary.DescribeMerges(column.Name, minRows: FeatureEncoder.MinRowsToName) is string note)
        {
            diagnostics.Note(note);
        }

        List<Level> common = TextKey.Sort(vocabulary.Levels.Where(level => level.Rows >= minRows), level => level.Key);
        string[] names = [.. common.Select(level => level.Name)];
        string[] aliases =
            [.. common.SelectMany(level => level.Forms).Select(form => form.Text).Except(names).Order(StringComparer.Ordinal)];
        long[] rows = [.. common.Select(level => level.Rows), .. column.Blank > 0 ? [column.Blank] : Array.Empty<long>()];
        return new TextColumn(column.Name, column.Blank > 0 ? [.. names, ""] : names, aliases, matching)
        {
            IsBoolean = vocabulary.HoldsTruths,
            LevelRows = rows,
            PooledShare = TextColumn.ShareBeside(rows, column.Rows),
        };
    }

    private void NoteLeftOut(string[] names, string reason)
    {
        if (names.Length > 0)
        {
            diagnostics.Note($"Left out as {reason}: {MessageText.List(names)}.");
        }
    }
}
