using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Regression;

/// <summary>Each group's mean of an amount, with the spread and the skew of the rows that it rests on.</summary>
internal static class MeanEstimates
{
    // A small sample seldom shows a heavy tail. So each group is taken to have this many more rows that spread as all groups' do.
    private const double PriorRows = 10;

    public static RateEstimate[] Of(GroupRates rates, Metric metric, double[] sums)
    {
        (double[] values, double[] weights, double[] denominators) = (rates.Evaluate(sums), rates.Weights, rates.DenominatorsAt(sums));
        double[][] totals = Array.ConvertAll(rates.Powers, power => power.Evaluate(sums));
        (double Variance, double Third)[] moments = [.. weights.Select((weight, g) =>
            weight > 0 ? Central(totals[0][g] / weight, totals[1][g] / weight, totals[2][g] / weight) : (0, 0))];
        double pooled = Pool(group => group.Variance), pooledSkew = SkewOf((pooled, Pool(group => group.Third)));
        return [.. values.Select((value, g) => double.IsFinite(value) ? Estimate(value, g) : new(0, 0.5, 0) { Spread = rates.Scale })];

        double Pool(Func<(double Variance, double Third), double> moment) =>
            moments.Zip(weights, (group, weight) => moment(group) * weight).Sum() / weights.Sum();

        // By the delta method, for a root or a ratio.
        RateEstimate Estimate(double value, int g)
        {
            double rows = weights[g] / rates.WeightOfARow[g], own = moments[g].Variance;
            double spread = Math.Sqrt(Math.Max(own, double.Lerp(own, pooled, PriorRows / (rows + PriorRows)))) * metric switch
            {
                Metric.Rmse => value > 0 ? 1 / (2 * value) : 0,
                Metric.Balance => Math.Abs(value) * weights[g] / denominators[g],
                _ => 1,
            };
            double bend = double.MaxMagnitude(SkewOf(moments[g]), pooledSkew) / 3;
            return new(value, rows, 0) { Spread = spread, Bend = bend + (metric == Metric.Balance && value > 0 ? spread / value : 0) };
        }
    }

    private static (double Variance, double Third) Central(double mean, double square, double cube) =>
        (Math.Max(square - (mean * mean), 0), cube - (3 * mean * square) + (2 * mean * mean * mean));

    private static double SkewOf((double Variance, double Third) moments) =>
        moments.Variance > 0 ? moments.Third / moments.Variance / Math.Sqrt(moments.Variance) : 0;
}
