using DistOpt.Core;

namespace DistOpt.Data.Features;

/// <summary>In the order in which they are reported.</summary>
internal enum SurpriseKind
{
    /// <summary>A number or date further outside the training range than that range is wide, as after a change of units.</summary>
    Far,

    /// <summary>A code that was taken for the same number in other digits.</summary>
    Respelt,

    /// <summary>A category that the encoder does not list, or no usable number where training always had one.</summary>
    Unseen,
}

/// <summary>The cells of one column that surprised the encoder in one way.</summary>
/// <param name="Kind">The way.</param>
/// <param name="Column">Its place among <see cref="FeatureEncoder.ColumnNames"/>.</param>
/// <param name="Example">The first such cell; "" for a missing one.</param>
internal sealed record Surprise(SurpriseKind Kind, int Column, string Example)
{
    public long Rows { get; set; }

    /// <summary>How many of them are known to equal the example.</summary>
    public long ExampleRows { get; set; }
}

/// <summary>What new rows held that the training rows did not prepare an encoder for.</summary>
internal sealed class EncodingTally
{
    private const int MaxWarningsOfAKind = 8;

    // By SurpriseKind.
    private static readonly string[] Codes = ["out-of-range", "respelt-values", "unseen-values"];

    /// <summary>How many were looked at.</summary>
    public long Rows { get; set; }

    public long BlankRows { get; set; }

    /// <summary>By kind and then column, in one number.</summary>
    public SortedDictionary<long, Surprise> Surprises { get; init; } = [];

    public void Count(SurpriseKind kind, int column, string example) =>
        Add(new Surprise(kind, column, example) { Rows = 1, ExampleRows = 1 });

    /// <summary>Adds the tally of the rows that follow these.</summary>
    public void Add(EncodingTally later)
    {
        (Rows, BlankRows) = (Rows + later.Rows, BlankRows + later.BlankRows);
        foreach (Surprise surprise in later.Surprises.Values)
        {
            Add(surprise);
        }
    }

    /// <param name="encoder">The encoder that met the rows.</param>
    /// <param name="source">What to call them.</param>
    /// <param name="namesRareValues">False where the warnings go into a result, which is passed around without the rows.</param>
    public IEnumerable<Warning> Warnings(FeatureEncoder encoder, string source, bool namesRareValues)
    {
        if (BlankRows > 0)
        {
            yield return new(
                "blank-rows",
                $"{source}: in {MessageText.Count(BlankRows, "row")}, every column that the model uses is blank. "
                + "Such a row keeps its place, and is decided with all its values missing.");
        }

        foreach (IGrouping<SurpriseKind, Surprise> kind in Surprises.Values.Where(IsUnusual).GroupBy(surprise => surprise.Kind))
        {
            string code = Codes[(int)kind.Key];
            foreach (Surprise surprise in kind.Take(MaxWarningsOfAKind))
            {
                bool isNamed = namesRareValues || surprise.Example == "" || surprise.ExampleRows >= FeatureEncoder.MinRowsToName;
                string column = MessageText.Quote(encoder.ColumnNames[surprise.Column]);
                string problem = Describe(surprise, encoder, isNamed);
                yield return new(code, $"{source}: in {MessageText.Count(surprise.Rows, "row")}, column {column} {problem}");
            }

            if (kind.Count() - MaxWarningsOfAKind is > 0 and int more)
            {
                yield return new(code, $"{source}: the like is true of {MessageText.Count(more, "more column")}.");
            }
        }

        // Where training pooled some values, new rows have such values too. Only a clearly larger share is news.
        bool IsUnusual(Surprise surprise)
        {
            TextColumn? text = encoder.Texts.ElementAtOrDefault(surprise.Column - encoder.Numbers.Count);
            double expected = surprise.Kind == SurpriseKind.Unseen ? Rows * (text?.PooledShare ?? 0) : 0;
            return surprise.Rows > (1.1 * expected) + (3 * Math.Sqrt(expected));
        }
    }

    private static string Describe(Surprise surprise, FeatureEncoder encoder, bool isNamed)
    {
        string quoted = MessageText.Quote(surprise.Example);
        string example = isNamed ? $" (such as {(surprise.Example == "" ? "a missing one" : quoted)})" : "";
        if (encoder.Numbers.ElementAtOrDefault(surprise.Column) is { } number)
        {
            string range = number.Range is var (least, greatest) ? $" of about {number.Spell(least)} to {number.Spell(greatest)}" : "";
            return surprise.Kind == SurpriseKind.Far
                ? $"lies far outside its training range{range}{(isNamed ? $" (such as {surprise.Example})" : "")}. "
                    + "Check its units: the model has seen nothing like it."
                : $"has no usable value{example}, so the training mean stands in.";
        }

        TextColumn text = encoder.Texts[surprise.Column - encoder.Numbers.Count];
        if (surprise.Kind == SurpriseKind.Respelt)
        {
            string code = MessageText.Quote(text.Levels[text.FeatureOf(surprise.Example) - text.FirstFeature]);
            return $"spells a code as no training row does, so {(isNamed ? $"{quoted} was taken for {code}" : "its number was matched")}. "
                + "Training with data.exact stops this.";
        }

        return text.PooledShare > 0
            ? $"has a value that the model does not list{example}, more often than in training. All such values count as one."
            : $"has a value that no training row has{example}, so it counts for nothing there.";
    }

    private void Add(Surprise later)
    {
        long key = ((long)later.Kind << 32) | (uint)later.Column;
        if (!Surprises.TryGetValue(key, out Surprise? first))
        {
            Surprises[key] = later;
        }
        else
        {
            first.Rows += later.Rows;
            first.ExampleRows += first.Example == later.Example ? later.ExampleRows : 0;
        }
    }
}
