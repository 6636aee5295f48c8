using DistOpt.Core.Calibration;
using DistOpt.Core.Models;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Results;

/// <summary>Compares calibrated probabilities with outcomes, over all rows and in each group.</summary>
internal static class CalibrationCheck
{
    private const int BinCount = 10;

    public static CalibrationResult Of(Calibrator calibrator, ScoreSample sample, StratumTable table)
    {
        Forecast[] all = [.. Forecasts(calibrator, sample, table.Classes.Count).OrderBy(forecast => forecast.Probability)];
        IEnumerable<GroupCalibration> groups = table.Keys.Groups.SelectMany((key, column) => all
            .GroupBy(forecast => table.Strata[forecast.Stratum].Groups[column])
            .OrderBy(group => group.Key)
            .Select(group => Summarize($"{key.Column} = {table.GroupNames[column][group.Key]}", [.. group])));
        return new CalibrationResult(
            Summarize("all rows", all), [.. Bins(all).Select(bin => new CalibrationBin(bin.Predicted, bin.Observed))], [.. groups]);
    }

    private static IEnumerable<Forecast> Forecasts(Calibrator calibrator, ScoreSample sample, int classes)
    {
        float[] probabilities = new float[classes];
        foreach ((int i, SampledRow row) in sample.Rows.Index().Where(entry => entry.Item.Weight > 0))
        {
            calibrator.Apply(sample.OutputsOf(i), probabilities);
            int forecast = classes == 2 ? 1 : Model.Decide(sample.OutputsOf(i));
            yield return new Forecast(row.Stratum, row.Weight, probabilities[forecast], row.Label == forecast);
        }
    }

    // ECE = Σ (bin's share of the weight)·|predicted − observed|.
    private static GroupCalibration Summarize(string name, Forecast[] sorted)
    {
        Totals whole = sorted.Aggregate(default(Totals), (totals, forecast) => totals.With(forecast));
        double error = Bins(sorted).Sum(bin => Math.Abs(bin.Probability - bin.Events)) / whole.Weight;
        return new GroupCalibration(name, sorted.Length, whole.Predicted, whole.Observed, Math.Round(error, 6));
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

    private readonly record struct Forecast(int Stratum, double Weight, float Probability, bool Happened);

    // Weighted sums over some forecasts.
    private readonly record struct Totals(double Weight, double Probability, double Events)
    {
        public double Predicted => Math.Round(Probability / Weight, 6);

        public double Observed => Math.Round(Events / Weight, 6);

        public Totals With(Forecast forecast) => new(
            Weight + forecast.Weight,
            Probability + (forecast.Weight * forecast.Probability),
            Events + (forecast.Happened ? forecast.Weight : 0));
    }
}
