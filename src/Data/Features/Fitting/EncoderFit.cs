using System.Globalization;
using DistOpt.Core;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>Decides from its tally what becomes of each column, and tells the user.</summary>
/// <param name="insisted">Columns that the user named as features, which are kept even if they look like ids.</param>
/// <param name="diagnostics">Where notes and warnings go.</param>
internal sealed class EncoderFit(IReadOnlySet<string> insisted, ReadDiagnostics diagnostics)
{
    public static InputException TooManyCategories(ColumnStatistics column) => new(
        $"Column {MessageText.Quote(column.Name)} has more than {Limits.Categories} different values or {Limits.CategoryLetters} "
        + "letters in them, which are the limits for text. List it in data.ignore, or merge its rare values.");

    /// <summary>The encoder, tied to the slots that were tallied.</summary>
    public Binding Fit(ColumnStatistics[] columns, SparseColumns? sparse, ReadHints reading)
    {
        List<int> kept = [.. Enumerable.Range(0, columns.Length).Where(slot => Keeps(columns[slot]))];

        // A constant column teaches nothing, but a model needs some input.
        List<int> constant =
            kept.FindAll(slot => columns[slot] is { Type: not ColumnType.Text, Values.IsConstant: true, Missing: 0 });
        if (constant.Count < kept.Count || sparse is not null)
        {
            kept = [.. kept.Except(constant)];
            NoteLeftOut([.. constant.Select(slot => columns[slot].Name)], "the same in every training row");
        }

        NoteLeftOut([.. columns.Where(column => column.Type == ColumnType.Empty).Select(column => column.Name)], "empty");
        List<int> texts = kept.FindAll(slot => columns[slot].Type == ColumnType.Text), numbers = [.. kept.Except(texts)];
        var encoder = new FeatureEncoder(
            numbers.ConvertAll(slot => FitNumbers(columns[slot])), texts.ConvertAll(slot => FitText(columns[slot])), sparse,
            reading with
            {
                Learned = kept.Select(slot => columns[slot]).Where(column => diagnostics.Readings.ContainsKey(column.Name))
                    .ToDictionary(column => column.Name, ReadingOf),
            });
        return new Binding(encoder, [.. numbers, .. texts]);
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
        bool isInsisted = insisted.Contains(column.Name);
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

    private static NumberColumn FitNumbers(ColumnStatistics column) => new(
        column.Name, column.Type == ColumnType.Date, column.Values.Mean, column.Values.Deviation, HasMissing: column.Missing > 0,
        Lenient: column.Strays > 0 || column.HasAnyText)
    {
        Range = RoundOutward(column.Values),
    };

    // To the leading digit of the deviation, so that the model holds no row's own value.
    private static (double Least, double Greatest) RoundOutward(Moments values)
    {
        double step = Math.Pow(10, Math.Floor(Math.Log10(values.Deviation)));
        double Tidy(double value) =>
            double.Parse(
                Math.Clamp(value, -1e308, 1e308).ToString("G15", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture) + 0.0;
        return (Tidy(Math.Floor(values.Least / step) * step), Tidy(Math.Ceiling(values.Greatest / step) * step));
    }

    private TextColumn FitText(ColumnStatistics column)
    {
        Vocabulary vocabulary = column.Vocabulary!;
        if (vocabulary.DescribeMerges(column.Name) is string note)
        {
            diagnostics.Note(note);
        }

        string[] levels = [.. vocabulary.Sorted().Select(level => level.Name)];
        IEnumerable<string> aliases = vocabulary.Levels.SelectMany(level => level.Forms).Select(form => form.Text).Except(levels);
        return new TextColumn(
            column.Name, column.Blank > 0 ? [.. levels, ""] : levels, [.. aliases.Order(StringComparer.Ordinal)], column.Matching);
    }

    private void NoteLeftOut(string[] names, string reason)
    {
        if (names.Length > 0)
        {
            diagnostics.Note($"Left out as {reason}: {MessageText.List(names)}.");
        }
    }
}
