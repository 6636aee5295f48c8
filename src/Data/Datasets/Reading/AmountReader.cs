using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Reads the label, the exposure and the earlier prediction of a regression's rows.</summary>
internal sealed class AmountReader(ColumnRoles roles, DataSpec data)
{
    private const double MaxAmount = 1e18;

    private static readonly NumberRule AnyLabel = new("label", -MaxAmount, MaxAmount, "An amount lies between -1e18 and 1e18.");
    private static readonly NumberRule Earlier = new("earlier prediction", -MaxAmount, MaxAmount, "mean_change needs one in every row.");

    // That of the measure which asks most of the label. A positive amount must stay so in 32 bits.
    private readonly NumberRule? _deviance = roles.Keys.Amounts.Where(quantity => quantity.Metric.IsDeviance())
        .MaxBy(quantity => quantity.Metric == Metric.GammaDeviance)?.Metric switch
    {
        null => null,
        Metric.GammaDeviance => new(
            "label", float.Epsilon, MaxAmount,
            "gamma_deviance takes only positive amounts. With zeros among them, use tweedie_deviance(1.5)."),
        Metric other => new("label", 0, MaxAmount, $"{MetricNames.Of(other)} takes no negative amount. Mend the row, or use rmse."),
    };

    public static NumberRule Exposure { get; } = new("exposure", 1e-18, MaxAmount, "Give a positive number, or remove the row.");

    /// <summary>Of a row that <see cref="Check"/> has passed.</summary>
    public static RowAmounts Read(ColumnRoles roles, ReadOnlySpan<double> cells) => new(
        roles.HasLabel && !double.IsNaN(cells[0]) ? (float)cells[0] : 0,
        roles.ExposureAt < 0 ? 1 : (float)cells[roles.ExposureAt],
        roles.EarlierAt < 0 ? 0 : (float)cells[roles.EarlierAt]);

    /// <summary>Throws <see cref="InputException"/> if an amount is not a number, or the objective cannot take it.</summary>
    public void Check(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        if (roles.HasLabel && !roles.LacksLabel(batch, cells[0]))
        {
            AnyLabel.Require(batch, row, cells[0], table, roles.Label);
            _deviance?.Require(batch, row, cells[0], table, roles.Label);
        }

        if (roles.ExposureAt >= 0)
        {
            Exposure.Require(batch, row, cells[roles.ExposureAt], table, data.Exposure!);
        }

        if (roles.EarlierAt >= 0)
        {
            Earlier.Require(batch, row, cells[roles.EarlierAt], table, roles.Keys.Earlier!);
        }
    }
}
