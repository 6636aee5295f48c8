using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Subproblems;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>
/// Levenberg-Marquardt steps towards feasibility, for a point where the linearised constraints contradict each other or mislead:
/// min ½·‖t‖² + (μ/2)·‖d/scale‖², where slack tₖ makes up what linearised constraint k still misses.
/// </summary>
internal static class Restoration
{
    /// <summary>Steps to try in turn, from the longest to the shortest.</summary>
    /// <param name="objectiveGradient">The first steps also go down this, which breaks ties where a constraint's gradient vanishes.</param>
    /// <param name="constraints">The problem's constraints, then the feasible set's faces, which get no slack.</param>
    /// <param name="units">The unit of each of the problem's constraints.</param>
    /// <param name="scale">Each coordinate's size.</param>
    public static IEnumerable<double[]> Steps(double[] objectiveGradient, LinearConstraint[] constraints, double[] units, double[] scale)
    {
        double Slope(double[] gradient) => Vectors.Norm([.. gradient.Zip(scale, (slope, size) => slope * size)]);
        double[] ones = Array.ConvertAll(units, _ => 1.0), zeros = new double[units.Length];
        LinearConstraint[] relaxed = [.. constraints.Select((row, k) =>
            row with { Gradient = [.. row.Gradient, .. units.Select((unit, j) => j == k ? -unit : 0)] })];
        double steepest = units.Select((unit, k) => Slope(constraints[k].Gradient) / unit).Max();
        double fall = Slope(objectiveGradient);
        foreach (double pull in fall > 0 ? new[] { 0.1 / fall, 0 } : [0])
        {
            for (double damping = 1e-4; damping < (pull > 0 ? 1 : 1e6) && steepest > 0; damping *= 5)
            {
                double root = damping * steepest;
                double[][] factor = DampedBfgs.Diagonal([.. scale.Select(size => size / root), .. ones]);
                double[] gradient = [.. objectiveGradient.Select(slope => pull * root * root * slope), .. zeros];
                if (QuadraticProgram.Solve(factor, gradient, relaxed, [.. scale, .. ones]) is var (step, _))
                {
                    yield return step[..scale.Length];
                }
            }
        }
    }
}
