using MathNet.Numerics;
using MathNet.Numerics.Integration;
using MathNet.Numerics.RootFinding;

namespace DistOpt.Core.Certificates;

/// <summary>
/// The melded upper limit on the difference or the ratio of two groups' values (Fay, Proschan and Brittain, 2015). The first
/// group's upper Clopper-Pearson limits are the quantiles of X ~ Beta(k + 1, n − k), and the second's lower limits are those of
/// Y ~ Beta(k, n − k + 1). The limit is the d at which P(X − Y > d) = risk, or P(X / Y > d) = risk, for independent X and Y.
/// At a difference of 0 that is Fisher's exact test.
/// </summary>
internal sealed class MeldedLimit(
    RateLimits.Counted limits, bool isRatio, (double Value, double Rows) high, (double Value, double Rows) low)
{
    private static readonly GaussLegendreRule Quadrature = new(0, 1, order: 48);

    private readonly Beta _x = Beta.Above(limits.ToShare(high.Value), high.Rows), _y = Beta.Below(limits.ToShare(low.Value), low.Rows);

    /// <summary>The limit, or <paramref name="least"/> if that is larger. It is known not to pass <paramref name="most"/>.</summary>
    public double Between(double least, double most, double risk)
    {
        double Excess(double d) => (ChanceOfExceeding(d) / risk) - 1;
        return Excess(least) <= 0 ? least
            : Brent.TryFindRoot(Excess, least, most, accuracy: 1e-10, maxIterations: 100, out double limit) ? limit
            : most;
    }

    // ∫ f_Y(y)·P(X > y + d) dy. The nodes lie only where both factors vary, so a narrow distribution is resolved beside a wide one.
    private double ChanceOfExceeding(double d)
    {
        if (_y.A == 0)
        {
            return _x.Survival(ToX(0));
        }

        double from = Math.Max(_y.Least, ToY(_x.Least)), width = Math.Min(_y.Most, ToY(_x.Most)) - from;
        double chance = 1 - _y.Survival(from), scale = SpecialFunctions.BetaLn(_y.A, _y.B);
        for (int i = 0; width > 0 && i < Quadrature.Order; i++)
        {
            double y = from + (width * Quadrature.GetAbscissa(i));
            double density = Math.Exp(((_y.A - 1) * Math.Log(y)) + ((_y.B - 1) * Math.Log(1 - y)) - scale);
            chance += width * Quadrature.GetWeight(i) * density * _x.Survival(ToX(y));
        }

        return chance;

        double ToX(double y) => ToShare(isRatio ? limits.FromShare(y) * d : limits.FromShare(y) + d);

        double ToY(double x) => ToShare(isRatio ? limits.FromShare(x) / Math.Max(d, double.Epsilon) : limits.FromShare(x) - d);
    }

    private double ToShare(double value) => limits.ToShare(Math.Clamp(value, 0, 1));

    /// <summary>With A = 0 all of its mass is at 0, and with B = 0 at 1.</summary>
    private readonly record struct Beta(double A, double B)
    {
        // Less than 1e-12 of the mass lies further from the mean. The second term is for the long tail of a small count.
        public double Least => B == 0 ? 1 : Math.Max(Mean - Reach, 0);

        public double Most => Math.Min(Mean + Reach, 1);

        private double Mean => A / (A + B);

        private double Reach => (8 * Math.Sqrt(Mean * (1 - Mean) / (A + B + 1))) + (20 / (A + B));

        public static Beta Above(double share, double rows) => new((share * rows) + 1, Count((1 - share) * rows));

        public static Beta Below(double share, double rows) => new(Count(share * rows), ((1 - share) * rows) + 1);

        public double Survival(double x) => x >= 1 ? 0 : B == 0 ? 1 : SpecialFunctions.BetaRegularized(B, A, 1 - x);

        // A fraction of one event arises from rounding and in planning. Taking it as none keeps the density finite.
        private static double Count(double events) => events < 0.999 ? 0 : Math.Max(events, 1);
    }
}
