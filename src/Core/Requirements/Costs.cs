using System.Globalization;

namespace DistOpt.Core.Requirements;

/// <summary>The price of one kind of mistake: the same for every row, or read from a column.</summary>
internal sealed record Price(double Amount, string? Column = null)
{
    /// <summary>Rows hold their prices in single precision, with room to sum them.</summary>
    public const double Most = 1e15;

    /// <summary>Reads a number, or else a column's name, which takes backticks if it looks like a number.</summary>
    public static Price Parse(string text)
    {
        text = text.Trim();
        if (text is ['`', _, .., '`'])
        {
            return new Price(0, text[1..^1].Replace("``", "`"));
        }

        return TypedNumber.Plain(text) switch
        {
            >= 0 and <= Most and double amount => new Price(Math.Abs(amount)),
            null when text.Length > 0 => new Price(0, text),
            _ => throw new InputException($"A price is a number from 0 to 1e15, or a column's name, not {MessageText.Quote(text)}."),
        };
    }

    /// <summary>In a form that <see cref="Parse"/> reads back.</summary>
    public override string ToString()
    {
        if (Column is null)
        {
            return Amount.ToString(CultureInfo.InvariantCulture);
        }

        bool isPlain = TypedNumber.Plain(Column) is null && Column[0] != '`' && Column == Column.Trim();
        return isPlain ? Column : $"`{Column.Replace("`", "``")}`";
    }
}

/// <summary>What <see cref="Metric.Cost"/> charges for each kind of mistake. Right decisions are free.</summary>
internal sealed record Costs(Price FalsePositive, Price FalseNegative)
{
    public const string Example = "costs: {false_positive: 1, false_negative: 5}";

    /// <summary>The columns that hold prices.</summary>
    public IEnumerable<string> Columns => new[] { FalsePositive.Column, FalseNegative.Column }.OfType<string>();

    public bool VaryByRow => Columns.Any();

    /// <summary>A row's label allows only one of the two mistakes.</summary>
    public Price For(bool isPositive) => isPositive ? FalseNegative : FalsePositive;
}
