namespace DistOpt.Core.Requirements;

/// <summary>A column whose values are groups, or whose numbers or dates are cut into bands.</summary>
internal sealed record GroupKey(string Column)
{
    /// <summary>The name of the group of rows with no value.</summary>
    public const string Missing = "(missing)";

    /// <summary>Where each band but the first starts, in rising order; empty if each value is a group.</summary>
    public ValueList<Literal> Edges { get; init; } = [];

    public bool IsBanded => Edges.Count > 0;

    public static implicit operator GroupKey(string column) => new(column);

    /// <summary>Such as "under 25", "25 to under 60" and "60 and over".</summary>
    public string[] BandNames()
    {
        (string below, string above) = Edges[0].IsDate ? ("before", "later") : ("under", "over");
        return
        [
            $"{below} {Edges[0].Text}",
            .. Edges.Zip(Edges.Skip(1), (from, to) => $"{from.Text} to {below} {to.Text}"),
            $"{Edges[^1].Text} and {above}",
        ];
    }

    public int BandOf(double value)
    {
        int band = 0;
        while (band < Edges.Count && value >= Edges[band].Number)
        {
            band++;
        }

        return band;
    }

    /// <summary>The comparisons that together hold of one group's rows. A band is given by its name.</summary>
    public IEnumerable<Comparison> Selecting(Literal group)
    {
        if (!IsBanded)
        {
            yield return Comparison.Of(Column, Relation.Equal, group);
            yield break;
        }

        int band = Array.IndexOf(BandNames(), group.Text);
        if (band > 0)
        {
            yield return Comparison.Of(Column, Relation.AtLeast, Edges[band - 1]);
        }

        if (band < Edges.Count)
        {
            yield return Comparison.Of(Column, Relation.Less, Edges[band]);
        }
    }

    /// <summary>In a form that the parser reads back.</summary>
    public string Spell() =>
        IsBanded ? $"bands({RequirementParser.Escape(Column)}, {string.Join(", ", Edges)})" : RequirementParser.Escape(Column);

    public override string ToString() => IsBanded ? $"bands of {Column}" : Column;
}
