using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// A comparison. The number is 1 where it holds. A missing cell is unequal to any value, and neither more nor less.
/// </summary>
internal sealed class ConditionKey(Comparison comparison, Func<string, string> keyOf) : KeyColumn(comparison.Column)
{
    private const int MostRemembered = 1000;

    private readonly Wanted[] _wanted =
        [.. comparison.Values.Select(value => new Wanted(value, keyOf(value.Text.Trim()), TypedDate.Days(value.Text.Trim())))];

    private readonly Threshold _threshold = Threshold.Of(comparison.Values[0]);
    private readonly Dictionary<string, Form> _seen = [];

    public override int Classify(double cell, Word? word, Table table, long line)
    {
        DeclaredType type = TypeIn(table);
        if (!comparison.IsOrdering)
        {
            return Matches(word, type) == (comparison.Relation != Relation.NotEqual) ? 1 : 0;
        }

        double value = Ordered(cell, word, _threshold.IsDate, comparison.NeedsValue ? "a score" : "a slice", table, line);
        if (comparison.NeedsValue && double.IsNaN(value))
        {
            throw Error(table, line, "the score is missing, so the row has no decision. Fill it in, or remove the row.");
        }

        double bound = _threshold.For(type, OffsetOf(word, type));
        bool holds = comparison.Relation switch
        {
            Relation.Less => value < bound,
            Relation.AtMost => value <= bound,
            Relation.Greater => value > bound,
            _ => value >= bound,
        };
        return holds ? 1 : 0;
    }

    public override Form? CountedIn(Word word) => comparison.IsOrdering ? null : Remember(word.Text);

    public override int[]? Add(KeyTally later)
    {
        later.Forms.ForEach(form => Remember(form.Text)?.Rows += form.Rows);
        Tally.Matched.UnionWith(later.Matched);
        return null;
    }

    /// <summary>Warns of each value that no cell matched.</summary>
    public void Report(ReadDiagnostics diagnostics)
    {
        // A rarer value could identify a person, so a warning does not suggest it.
        string[] common = [.. Tally.Forms.Where(form => form.Rows >= FeatureEncoder.MinRowsToName)
            .Select(form => form.Text).Order(StringComparer.Ordinal)];
        foreach (Wanted wanted in _wanted.Where(wanted => !comparison.IsOrdering && !Tally.Matched.Contains(wanted.Text)))
        {
            diagnostics.Warn(
                "unmatched-slice-value",
                $"No row has {MessageText.Quote(wanted.Value.Text)} in column {MessageText.Quote(Column)}."
                + (common is [] ? " 'distopt inspect' lists its values." : " " + MessageText.Suggest(wanted.Value.Text, common)));
        }
    }

    // Whether the text is that date however its day and month are ordered.
    private static bool IsDate(string text, Wanted wanted)
    {
        if (wanted.Days is not double days)
        {
            return false;
        }

        days = new Threshold(days, IsDate: true, TypedDate.HasZone(wanted.Text)).For(DeclaredType.None, DateText.OffsetOf(text));
        return DateText.Parse(text, DateOrder.DayFirst) == days && DateText.Parse(text, DateOrder.MonthFirst) == days;
    }

    // true is also t, yes and 1. One of the two must be that word or false, since "f" may well mean female.
    private static bool IsBoolean(string text, string wanted) =>
        (bool.TryParse(text, out _) || bool.TryParse(wanted, out _)) && TextKey.Truth(text) == TextKey.Truth(wanted);

    // $1,200 is 1200 and 0.50 is 0.5, but 0117 is not 117; nor is 1.0 the code 1 where the column's keys tell them apart.
    private bool IsNumber(string text, Literal value) =>
        value.Number is double number && NumberText.Parse(text, DecimalMark.Point) == number
        && !TextKey.HasLeadingZero(text) && !TextKey.HasLeadingZero(value.Text) && keyOf("1.0") == keyOf("1");

    private bool IsOtherForm(string text, Wanted wanted) =>
        IsNumber(text, wanted.Value) || IsDate(text, wanted) || (IsBoolean(text, wanted.Text) && keyOf("a") == keyOf("A"));

    private Form? Remember(string text)
    {
        if (!_seen.TryGetValue(text, out Form? form) && _seen.Count < MostRemembered)
        {
            Tally.Forms.Add(_seen[text] = form = new Form { Text = text });
        }

        return form;
    }

    private bool Matches(Word? word, DeclaredType type)
    {
        string? key = word is null ? null : keyOf(word.Text);
        bool any = false;
        foreach (Wanted wanted in _wanted)
        {
            bool equal = word is null
                ? wanted.Text is GroupKey.Missing or ""
                : word.Text == wanted.Text
                    || ((key == wanted.Key || IsOtherForm(word.Text, wanted)) && !wanted.IsLevelOf(type));
            if (equal)
            {
                Tally.Matched.Add(wanted.Text);
                any = true;
            }
        }

        return any;
    }

    private sealed record Wanted(Literal Value, string Key, double? Days)
    {
        private (DeclaredType? Type, bool IsLevel) _last;

        public string Text { get; } = Value.Text.Trim();

        /// <summary>If a categorical type has this very level, no other spelling stands for it. Finding out reads the column.</summary>
        public bool IsLevelOf(DeclaredType type)
        {
            if (!ReferenceEquals(_last.Type, type))
            {
                _last = (type, type.Levels?.Contains(Text) == true);
            }

            return _last.IsLevel;
        }
    }
}
