using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Reads the label, the exposure and the earlier prediction of a regression's rows.</summary>
internal sealed class AmountReader(ColumnRoles roles, DataSpec data)
{
    private const double MaxAmount = 1e18;
    private const double MinExposure = 1e-18;

    // The measure that asks most of the label.
    private readonly Quantity? _deviance = roles.Keys.Amounts.Where(quantity => quantity.Metric.IsDeviance())
        .MaxBy(quantity => quantity.Metric == Metric.GammaDeviance);

    /// <summary>Of a row that <see cref="Check"/> has passed.</summary>
    public static RowAmounts Read(ColumnRoles roles, ReadOnlySpan<double> cells) => new(
        roles.HasLabel && !double.IsNaN(cells[0]) ? (float)cells[0] : 0,
        roles.ExposureAt < 0 ? 1 : (float)cells[roles.ExposureAt],
        roles.EarlierAt < 0 ? 0 : (float)cells[roles.EarlierAt]);

    /// <summary>Throws <see cref="InputException"/> unless the cell is a positive number.</summary>
    public static float Exposure(RecordBatch batch, int row, double cell, Table table, string column) =>
        cell is >= MinExposure and <= MaxAmount
            ? (float)cell
            : throw Refusal(batch, row, cell, table, column, "exposure", "Give a positive number, or remove the row.");

    /// <summary>Throws <see cref="InputException"/> if an amount is not a number, or the objective cannot take it.</summary>
    public void Check(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        if (roles.HasLabel && !roles.LacksLabel(batch, cells[0]) && Objection(cells[0]) is { } advice)
        {
            throw Refusal(batch, row, cells[0], table, roles.Label, "label", advice);
        }

        if (roles.ExposureAt >= 0)
        {
            Exposure(batch, row, cells[roles.ExposureAt], table, data.Exposure!);
        }

        if (roles.EarlierAt >= 0 && !(Math.Abs(cells[roles.EarlierAt]) <= MaxAmount))
        {
            throw Refusal(
                batch, row, cells[roles.EarlierAt], table, roles.Keys.Earlier!, "earlier prediction",
                "mean_change needs one in every row.");
        }
    }

    public static InputException Refusal(
        RecordBatch batch, int row, double cell, Table table, string column, string role, string advice) =>
        new($"{table.Place(batch.Lines[row], column)}: " + (batch.WordAt(cell) is { } word
            ? word.Objection($"a number, as the {role} must be")
            : $"the {role} is {(double.IsNaN(cell) ? "missing" : TextKey.Spell(cell))}. {advice}"));

    private string? Objection(double label) => _deviance switch
    {
        _ when !(Math.Abs(label) <= MaxAmount) => "An amount lies between -1e18 and 1e18.",
        { Metric: Metric.GammaDeviance } when (float)label <= 0 =>
            "gamma_deviance takes only positive amounts. With zeros among them, use tweedie_deviance(1.5).",
        not null when label < 0 => $"{MetricNames.Of(_deviance.Metric)} takes no negative amount. Mend the row, or use rmse.",
        _ => null,
    };
}
