using DistOpt.Core.Oracles;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Deep;

/// <summary>An augmented Lagrangian of a problem's constraints, with its multipliers as state.</summary>
internal interface IPenalty : ICheckpointable
{
    double[] Multipliers { get; }

    /// <summary>The objective, as a number to minimise, and the largest violation.</summary>
    (double Objective, double Violation) Judge(double[] x, Reply fullPass);

    /// <summary>Updates the multipliers, and gives the weighting of the sums whose gradient is the Lagrangian's.</summary>
    /// <param name="x">The point.</param>
    /// <param name="sums">The estimated sums there.</param>
    /// <param name="objective">The objective's weight.</param>
    double[] Weigh(double[] x, double[] sums, double objective);

    /// <summary>After a full pass: tightens each bound that training aims at while it is missed, and relaxes it while it holds.</summary>
    void AdjustMargins(double[] x, double[] sums);

    void Stiffen(double factor);
}
