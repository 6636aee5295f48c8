namespace DistOpt.Core.Certificates;

/// <summary>
/// One-sided confidence limits on one group's value, valid for any number of independent rows. They also take values and
/// numbers of rows that were not seen, for planning.
/// </summary>
internal abstract class RateLimits
{
    /// <summary>For a share of rows.</summary>
    public static RateLimits Binomial { get; } = new Counted();

    /// <summary>For F1, where the rows are those that are positive or predicted positive.</summary>
    public static RateLimits F1 { get; } = new F1Limits();

    /// <summary>The largest value there can be.</summary>
    public virtual double Most => 1;

    /// <summary>For Σ factor·rate, where each rate is taken over a share of the group's rows.</summary>
    public static RateLimits WeightedSum(IEnumerable<(double Factor, double Rate, double Share)> terms) => new SumLimits([.. terms]);

    public abstract double Upper(double value, double rows, double risk);

    public abstract double Lower(double value, double rows, double risk);

    public abstract double StandardError(double value, double rows);

    /// <summary>For a value that rises with one binomial share, and runs from 0 to 1 as the share does.</summary>
    internal class Counted : RateLimits
    {
        public virtual double ToShare(double value) => value;

        public virtual double FromShare(double share) => share;

        public override double Upper(double value, double rows, double risk) =>
            FromShare(ClopperPearson.Upper(ToShare(value) * rows, rows, risk));

        public override double Lower(double value, double rows, double risk) =>
            FromShare(ClopperPearson.Lower(ToShare(value) * rows, rows, risk));

        public override double StandardError(double value, double rows) => Math.Sqrt(value * (1 - value) / rows);
    }

    // Given TP + FP + FN, TP is binomial, with Jaccard's index J as its rate. F1 = 2J / (1 + J) rises with J.
    private sealed class F1Limits : Counted
    {
        public override double ToShare(double value) => value / (2 - value);

        public override double FromShare(double share) => 2 * share / (1 + share);

        public override double StandardError(double value, double rows) =>
            base.StandardError(ToShare(value), rows) * 2 / Math.Pow(1 + ToShare(value), 2);
    }

    // The terms share the risk evenly (Bonferroni), so their limits hold together, and then so does the weighted sum of them.
    private sealed class SumLimits((double Factor, double Rate, double Share)[] terms) : RateLimits
    {
        public override double Most => terms.Sum(term => term.Factor);

        public override double Upper(double value, double rows, double risk) =>
            At(value).Sum(term => term.Factor * Binomial.Upper(term.Rate, term.Share * rows, risk / terms.Length));

        public override double Lower(double value, double rows, double risk) =>
            At(value).Sum(term => term.Factor * Binomial.Lower(term.Rate, term.Share * rows, risk / terms.Length));

        public override double StandardError(double value, double rows) =>
            Math.Sqrt(At(value).Sum(term => Math.Pow(term.Factor * Binomial.StandardError(term.Rate, term.Share * rows), 2)));

        // For a value other than the one seen, every rate moves the same fraction of the way to 0, or to 1.
        private IEnumerable<(double Factor, double Rate, double Share)> At(double value)
        {
            double seen = terms.Sum(term => term.Factor * term.Rate);
            if (Math.Abs(value - seen) <= 1e-12 * Most)
            {
                return terms;
            }

            return value < seen
                ? terms.Select(term => term with { Rate = term.Rate * Math.Max(value, 0) / seen })
                : terms.Select(term =>
                    term with { Rate = 1 - ((1 - term.Rate) * Math.Max(Most - value, 0) / Math.Max(Most - seen, 1e-300)) });
        }
    }
}
