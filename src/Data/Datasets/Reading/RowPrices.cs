using DistOpt.Core.Requirements;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// What each kind of mistake would cost on one row: zero where the price is fixed, and NaN where the cell holds no price. Only
/// the mistake that the row's label allows needs one, and which that is, is not known until all labels have been read.
/// </summary>
internal readonly record struct RowPrices(float FalsePositive, float FalseNegative)
{
    public static NumberRule Rule { get; } = new("price", 0, Price.Most, "A mistake's price is a number from 0 to 1e15.");

    /// <param name="roles">Where the prices lie.</param>
    /// <param name="cells">The row's cells for <see cref="ColumnRoles.Slots"/>.</param>
    public static RowPrices Read(ColumnRoles roles, ReadOnlySpan<double> cells) =>
        new(Read(roles.PricesAt[0], cells), Read(roles.PricesAt[1], cells));

    public float For(bool isPositive) => isPositive ? FalseNegative : FalsePositive;

    private static float Read(int place, ReadOnlySpan<double> cells) =>
        place < 0 ? 0 : Rule.Admits(cells[place]) ? (float)cells[place] : float.NaN;
}
