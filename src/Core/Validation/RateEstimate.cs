using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Validation;

/// <summary>
/// A group's rate as a sample shows it. Its variance is Value·(Most − Value)/Rows, as for a share of rows that each add Most.
/// </summary>
/// <param name="Value">The rate on the sample.</param>
/// <param name="Rows">The number of independent rows of equal weight that would tell as much.</param>
/// <param name="Most">1 for a share. For an amount, its mean square over its mean.</param>
internal readonly record struct RateEstimate(double Value, double Rows, double Most = 1)
{
    // Beyond this, the bend would turn a draw's tail back on itself.
    private const double MostBend = 0.15;

    /// <summary>For a mean of a regression's amounts, their measured standard deviation, in place of the binomial one.</summary>
    public double? Spread { get; init; }

    /// <summary>With it, a third of their skewness, and what a ratio's curvature adds.</summary>
    public double Bend { get; init; }

    /// <summary>Half a row of each kind is added, so that a sample with no event still has an error.</summary>
    public double StandardError => ErrorAt(Value + (((Most / 2) - Value) / (Rows + 1)));

    /// <summary>The standard error if the true rate were this.</summary>
    /// <remarks>A measured spread is itself an estimate, so it has about Student's variance.</remarks>
    public double ErrorAt(double rate) =>
        Spread / Math.Sqrt(Math.Max(Rows - 3, Rows / 8)) ?? Math.Sqrt(Math.Max(rate * (Most - rate), 0) / Rows);

    /// <summary>
    /// The true rate from which the sample's lies z standard errors below (Wilson, 1927). With z a standard normal draw, this is a
    /// draw of what the true rate may be. A skewed mean more often lies short of the truth, on the side of its tail (Johnson, 1978).
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    public double At(double z)
    {
        if (Spread is not null)
        {
            return Value + (StandardError * (z + (Math.Clamp(Bend / Math.Sqrt(Rows), -MostBend, MostBend) * ((z * z) + 0.5))));
        }

        double share = Value / Most, spread = z * z / Rows;
        double reach = double.CopySign(Math.Sqrt(spread * ((share * (1 - share)) + (spread / 4))), z);
        return Most * (share + (spread / 2) + reach) / (1 + spread);
    }
}
