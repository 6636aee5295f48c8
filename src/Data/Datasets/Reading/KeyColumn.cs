using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>One of the things that tell cells apart. It gives each of a column's cells a small number.</summary>
internal abstract class KeyColumn(string column)
{
    public string Column => column;

    /// <summary>The number for a cell. For a word, it is asked once in a batch.</summary>
    public abstract int Classify(double cell, Word? word, Table table, long line);

    protected InputException Error(Table table, long line, string problem) => new($"{table.Place(line, column)}: {problem}");
}

/// <summary>Labels, groups or decisions. The number is that of the spelling, in order of appearance.</summary>
/// <param name="column">The column's name.</param>
/// <param name="keyOf">What spellings of one value share.</param>
/// <param name="limit">How many values there may be.</param>
/// <param name="tooMany">What to say if there are more.</param>
internal sealed class CategoricalKey(string column, Func<string, string> keyOf, int limit, string tooMany) : KeyColumn(column)
{
    private readonly Dictionary<Form, int> _numbers = [];

    public Vocabulary Vocabulary { get; } = new(keyOf);

    public List<Form> Forms { get; } = [];

    /// <summary>Where each spelling first stands.</summary>
    public List<string> Places { get; } = [];

    public override int Classify(double cell, Word? word, Table table, long line)
    {
        Form form = Vocabulary.Add(word?.Text ?? "");
        if (!_numbers.TryGetValue(form, out int number))
        {
            _numbers[form] = number = Forms.Count;
            Forms.Add(form);
            Places.Add(table.Place(line, Column));
        }

        return Vocabulary.Levels.Count <= limit
            ? number
            : throw Error(
                table, line,
                $"there are more than {limit} different values, which is the limit "
                + $"({string.Join(", ", Forms.Take(3).Select(seen => MessageText.Quote(seen.Text)))}, …). {tooMany}");
    }
}

/// <summary>
/// A comparison. The number is 1 where it holds. A missing cell is unequal to any value, and neither more nor less.
/// </summary>
internal sealed class ConditionKey(Comparison comparison, Func<string, string> keyOf) : KeyColumn(comparison.Column)
{
    private const int MostRemembered = 1000;

    private readonly string _key = keyOf(comparison.Text.Trim());
    private readonly HashSet<string> _seen = [];
    private bool _matched;

    public override int Classify(double cell, Word? word, Table table, long line)
    {
        if (comparison.Relation is Relation.Equal or Relation.NotEqual)
        {
            bool equal = IsEqual(word, table);
            _matched |= equal;
            return equal == (comparison.Relation == Relation.Equal) ? 1 : 0;
        }

        double bound = comparison.Number ?? double.NaN;
        return word is { Kind: not CellKind.Placeholder }
            ? throw Error(table, line, word.Objection("a number, as a slice needs it to be"))
            : comparison.Relation switch
            {
                Relation.Less => cell < bound,
                Relation.AtMost => cell <= bound,
                Relation.Greater => cell > bound,
                _ => cell >= bound,
            } ? 1 : 0;
    }

    public void Report(ReadDiagnostics diagnostics)
    {
        if (!_matched && comparison.Relation is Relation.Equal or Relation.NotEqual)
        {
            diagnostics.Warn(
                "unmatched-slice-value",
                $"No row has {MessageText.Quote(comparison.Text)} in column {MessageText.Quote(Column)}."
                + (_seen.Count == 0 ? "" : " " + MessageText.Suggest(comparison.Text, _seen.Order(StringComparer.Ordinal))));
        }
    }

    private bool IsEqual(Word? word, Table table)
    {
        if (word is null)
        {
            return comparison.Text == StratumCollector.MissingGroup || table.Context.Missing.Contains(comparison.Text);
        }

        if (_seen.Count < MostRemembered)
        {
            _seen.Add(word.Text);
        }

        return keyOf(word.Text) == _key
            || (comparison.Number is double number && NumberText.Parse(word.Text, DecimalMark.Point) == number);
    }
}
