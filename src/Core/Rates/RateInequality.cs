namespace DistOpt.Core.Rates;

/// <summary>HighFactor·rate[High] − LowFactor·rate[Low] + Constant ≤ 0, with Fallback in place of an undefined rate.</summary>
internal readonly record struct RateInequality(int High, double HighFactor, int Low, double LowFactor, double Constant, double Fallback)
{
    public double At(double[] rates) => (HighFactor * Defined(rates[High])) - (LowFactor * Defined(rates[Low])) + Constant;

    private double Defined(double rate) => double.IsNaN(rate) ? Fallback : rate;
}
