using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// What each kind of mistake would cost on one row: zero where the price is fixed, and NaN where the cell holds no price. Only
/// the mistake that the row's label allows needs one, and which that is, is not known until all labels have been read.
/// </summary>
internal readonly record struct RowPrices(float FalsePositive, float FalseNegative)
{
    /// <param name="roles">Where the prices lie.</param>
    /// <param name="cells">The row's cells for <see cref="ColumnRoles.Slots"/>.</param>
    public static RowPrices Read(ColumnRoles roles, ReadOnlySpan<double> cells) =>
        new(Read(roles.PricesAt[0], cells), Read(roles.PricesAt[1], cells));

    /// <summary>Why a cell is not a price.</summary>
    public static string Objection(RecordBatch batch, double cell) => batch.WordAt(cell) switch
    {
        { Kind: CellKind.UnclearNumber } word => word.Objection("a number"),
        Word word => $"the price {MessageText.Quote(word.Text)} is not a number.",
        _ => double.IsNaN(cell) ? "the price is missing." : $"the price is {TextKey.Spell(cell)}.",
    } + " A mistake's price is a number from 0 to 1e15.";

    public float For(bool isPositive) => isPositive ? FalseNegative : FalsePositive;

    private static float Read(int place, ReadOnlySpan<double> cells)
    {
        if (place < 0)
        {
            return 0;
        }

        return cells[place] is >= 0 and <= Price.Most ? (float)cells[place] : float.NaN;
    }
}
