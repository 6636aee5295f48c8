using System.Globalization;
using DistOpt.Core.Calibration;
using DistOpt.Core.Models;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Results;

/// <summary>Compares calibrated probabilities, or a regression's predictions, with outcomes, over all rows and in each group.</summary>
internal static class CalibrationCheck
{
    private const int BinCount = 10;

    public static CalibrationResult Of(Calibrator calibrator, ScoreSample sample, StratumTable table) =>
        Of(Forecasts(calibrator, sample, table.Classes.Count), table);

    public static CalibrationResult OfAmounts(ScoreSample sample, StratumTable table) =>
        Of(sample.Rows.Select((row, i) => new Forecast(row.Stratum, row.Weight, sample.OutputsOf(i)[0], sample.OutputsOf(i)[1])), table);

    // Six places of a probability, and seven digits of an amount.
    private static double Round(double value, bool isAmount) =>
        isAmount ? double.Parse(value.ToString("G7", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture) : Math.Round(value, 6);

    private static CalibrationResult Of(IEnumerable<Forecast> forecasts, StratumTable table)
    {
        Forecast[] all = [.. forecasts.OrderBy(forecast => forecast.Probability)];
        bool isAmount = table.Classes.Link is not null;
        IEnumerable<GroupCalibration> groups = table.Keys.Groups.SelectMany((key, column) => all
            .GroupBy(forecast => table.Strata[forecast.Stratum].Groups[column])
            .OrderBy(group => group.Key)
            .Select(group => Summarize($"{key.Column} = {table.GroupNames[column][group.Key]}", [.. group], isAmount)));
        return new CalibrationResult(
            Summarize("all rows", all, isAmount),
            [.. Bins(all).Select(bin => new CalibrationBin(Round(bin.Predicted, isAmount), Round(bin.Observed, isAmount)))],
            [.. groups]);
    }

    private static IEnumerable<Forecast> Forecasts(Calibrator calibrator, ScoreSample sample, int classes)
    {
        float[] probabilities = new float[classes];
        foreach ((int i, SampledRow row) in sample.Rows.Index().Where(entry => entry.Item.Weight > 0))
        {
            calibrator.Apply(sample.OutputsOf(i), probabilities);
            int forecast = classes == 2 ? 1 : Model.Decide(sample.OutputsOf(i));
            yield return new Forecast(row.Stratum, row.Weight, probabilities[forecast], row.Label == forecast ? 1 : 0);
        }
    }

    // ECE = Σ (bin's share of the weight)·|predicted − observed|.
    private static GroupCalibration Summarize(string name, Forecast[] sorted, bool isAmount)
    {
        Totals whole = sorted.Aggregate(default(Totals), (totals, forecast) => totals.With(forecast));
        double error = Bins(sorted).Sum(bin => Math.Abs(bin.Probability - bin.Events)) / whole.Weight;
        return new(name, sorted.Length, Round(whole.Predicted, isAmount), Round(whole.Observed, isAmount), Round(error, isAmount));
    }

    // Equal probabilities share a bin. The sample lists rows class by class, so a cut among them would sort them by outcome.
    private static IEnumerable<Totals> Bins(Forecast[] sorted)
    {
        var bins = new Totals[BinCount];
        double total = sorted.Sum(forecast => forecast.Weight), before = 0;
        for (int i = 0, bin = 0; i < sorted.Length; before += sorted[i++].Weight)
        {
            if (i > 0 && sorted[i].Probability > sorted[i - 1].Probability)
            {
                bin = Math.Min((int)(BinCount * before / total), BinCount - 1);
            }

            bins[bin] = bins[bin].With(sorted[i]);
        }

        return bins.Where(bin => bin.Weight > 0);
    }

    private readonly record struct Forecast(int Stratum, double Weight, float Probability, float Outcome);

    // Weighted sums over some forecasts.
    private readonly record struct Totals(double Weight, double Probability, double Events)
    {
        public double Predicted => Probability / Weight;

        public double Observed => Events / Weight;

        public Totals With(Forecast forecast) => new(
            Weight + forecast.Weight,
            Probability + (forecast.Weight * forecast.Probability),
            Events + (forecast.Weight * forecast.Outcome));
    }
}
