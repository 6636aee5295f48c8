namespace DistOpt.Core.Requirements;

internal enum Relation
{
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
}

/// <summary>A value written in a requirement.</summary>
/// <param name="Text">As written, without quotes.</param>
/// <param name="Number">A bare number's value; or, where values are put in order, a date's days since 1970.</param>
internal sealed record Literal(string Text, double? Number)
{
    public bool IsDate => Number is not null && TypedNumber.Plain(Text) is null;

    /// <summary>In a form that the parser reads back.</summary>
    public override string ToString() => Number is not null && !IsDate ? Text : $"\"{Text.Replace("\"", "\"\"")}\"";
}

/// <summary>A Boolean expression over a row's cells.</summary>
internal abstract record Condition
{
    /// <summary>The comparisons that it is made of.</summary>
    public abstract IEnumerable<Comparison> Comparisons();

    /// <param name="holds">Whether a comparison holds of the row.</param>
    public abstract bool Holds(Func<Comparison, bool> holds);
}

/// <summary>
/// A test of one column, such as <c>age >= 60</c>. The name <c>label</c> means the label column unless a column has that name.
/// </summary>
/// <param name="Column">The column's name.</param>
/// <param name="Relation">Only numbers and dates have an order.</param>
/// <param name="Text">The value as written, without quotes.</param>
/// <param name="Number">As in <see cref="Literal"/>.</param>
internal sealed record Comparison(string Column, Relation Relation, string Text, double? Number) : Condition
{
    /// <summary>The values listed after <c>in</c>.</summary>
    public ValueList<Literal> Choices { get; init; } = [];

    /// <summary>Whether a missing cell is an error, as for the score that an audit compares with its threshold.</summary>
    public bool NeedsValue { get; init; }

    /// <summary>Whether it compares sizes or dates, rather than spellings.</summary>
    public bool IsOrdering => Relation is not (Relation.Equal or Relation.NotEqual or Relation.In);

    /// <summary>What the cell is compared with.</summary>
    public IReadOnlyList<Literal> Values => Relation == Relation.In ? Choices : [new Literal(Text, Number)];

    /// <summary>For people, such as <c>age >= 60</c>.</summary>
    public string Spelling => Relation switch
    {
        Relation.Equal => $"{Column} = {Values[0]}",
        Relation.NotEqual => $"{Column} != {Values[0]}",
        Relation.Less => $"{Column} < {Values[0]}",
        Relation.AtMost => $"{Column} <= {Values[0]}",
        Relation.Greater => $"{Column} > {Values[0]}",
        Relation.AtLeast => $"{Column} >= {Values[0]}",
        _ => $"{Column} in ({string.Join(", ", Values)})",
    };

    public static Comparison Of(string column, Relation relation, Literal value) => new(column, relation, value.Text, value.Number);

    public override IEnumerable<Comparison> Comparisons() => [this];

    public override bool Holds(Func<Comparison, bool> holds) => holds(this);
}

internal sealed record AllOf(ValueList<Condition> Parts) : Condition
{
    public override IEnumerable<Comparison> Comparisons() => Parts.SelectMany(part => part.Comparisons());

    public override bool Holds(Func<Comparison, bool> holds) => Parts.All(part => part.Holds(holds));
}

internal sealed record AnyOf(ValueList<Condition> Parts) : Condition
{
    public override IEnumerable<Comparison> Comparisons() => Parts.SelectMany(part => part.Comparisons());

    public override bool Holds(Func<Comparison, bool> holds) => Parts.Any(part => part.Holds(holds));
}

/// <summary>All the other rows, those with a missing cell among them.</summary>
internal sealed record Negation(Condition Part) : Condition
{
    public override IEnumerable<Comparison> Comparisons() => Part.Comparisons();

    public override bool Holds(Func<Comparison, bool> holds) => !Part.Holds(holds);
}

/// <summary>A slice that stands on its own, as <c>data.holdout</c> may.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Condition">What its rows satisfy.</param>
internal sealed record RowFilter(string Text, Condition Condition);
