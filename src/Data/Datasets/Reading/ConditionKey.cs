using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// A comparison. The number is 1 where it holds. A missing cell is unequal to any value, and neither more nor less.
/// </summary>
internal sealed class ConditionKey(Comparison comparison, Func<string, string> keyOf) : KeyColumn(comparison.Column)
{
    private const int MostRemembered = 1000;

    private readonly Wanted[] _wanted =
        [.. comparison.Values.Select(value => new Wanted(value, keyOf(value.Text.Trim()), TypedDate.Days(value.Text.Trim())))];

    private readonly bool _comparesDates = comparison.Values[0].IsDate;
    private readonly HashSet<string> _seen = [];

    public override int Classify(double cell, Word? word, Table table, long line)
    {
        if (!comparison.IsOrdering)
        {
            return Matches(word) == (comparison.Relation != Relation.NotEqual) ? 1 : 0;
        }

        double value = Ordered(cell, word, _comparesDates, comparison.NeedsValue ? "a score" : "a slice", table, line);
        if (comparison.NeedsValue && double.IsNaN(value))
        {
            throw Error(table, line, "the score is missing, so the row has no decision. Fill it in, or remove the row.");
        }

        double bound = comparison.Number ?? double.NaN;
        bool holds = comparison.Relation switch
        {
            Relation.Less => value < bound,
            Relation.AtMost => value <= bound,
            Relation.Greater => value > bound,
            _ => value >= bound,
        };
        return holds ? 1 : 0;
    }

    public override void WriteTo(WireWriter writer)
    {
        writer.Texts(_seen);
        Array.ForEach(_wanted, wanted => writer.Value(wanted.WasFound));
    }

    public override int[]? MergeFrom(WireReader reader)
    {
        _seen.UnionWith(reader.Texts().TakeWhile(_ => _seen.Count < MostRemembered));
        Array.ForEach(_wanted, wanted => wanted.WasFound |= reader.Value<bool>());
        return null;
    }

    /// <summary>Warns of each value that no cell matched.</summary>
    public void Report(ReadDiagnostics diagnostics)
    {
        foreach (Wanted wanted in _wanted.Where(wanted => !comparison.IsOrdering && !wanted.WasFound))
        {
            diagnostics.Warn(
                "unmatched-slice-value",
                $"No row has {MessageText.Quote(wanted.Value.Text)} in column {MessageText.Quote(Column)}."
                + (_seen.Count == 0 ? "" : " " + MessageText.Suggest(wanted.Value.Text, _seen.Order(StringComparer.Ordinal))));
        }
    }

    // Whether the text is that date however its day and month are ordered.
    private static bool IsDate(string text, double days) =>
        DateText.Parse(text, DateOrder.DayFirst) == days && DateText.Parse(text, DateOrder.MonthFirst) == days;

    // $1,200 is 1200 and 0.50 is 0.5, but 0117 is not 117; nor is 1.0 the code 1 where the column's keys tell them apart.
    private bool IsNumber(string text, Literal value) =>
        value.Number is double number && NumberText.Parse(text, DecimalMark.Point) == number
        && !TextKey.HasLeadingZero(text) && !TextKey.HasLeadingZero(value.Text) && keyOf("1.0") == keyOf("1");

    private bool Matches(Word? word)
    {
        if (word is not null && _seen.Count < MostRemembered)
        {
            _seen.Add(word.Text);
        }

        string? key = word is null ? null : keyOf(word.Text);
        bool any = false;
        foreach (Wanted wanted in _wanted)
        {
            bool equal = word is null
                ? wanted.Value.Text.Trim() is StratumCollector.MissingGroup or ""
                : key == wanted.Key
                    || IsNumber(word.Text, wanted.Value)
                    || (wanted.Days is double days && IsDate(word.Text, days));
            wanted.WasFound |= equal;
            any |= equal;
        }

        return any;
    }

    private sealed record Wanted(Literal Value, string Key, double? Days)
    {
        public bool WasFound { get; set; }
    }
}
