using System.Numerics.Tensors;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>The best point that a full pass has measured: the feasible one of least objective, else the least violating.</summary>
internal sealed class Incumbent : ICheckpointable
{
    /// <summary>Empty until a point has been offered.</summary>
    public double[] Point { get; private set; } = [];

    public double Objective { get; private set; } = double.PositiveInfinity;

    public double Violation { get; private set; } = double.PositiveInfinity;

    public bool IsFeasible => Violation == 0;

    public bool IsBeatenBy(double objective, double violation) =>
        violation < Violation || (violation == Violation && objective < Objective);

    /// <summary>Keeps a copy of the point if it is better, and says so. A point that is not finite never is.</summary>
    public bool Offer(ReadOnlySpan<double> point, double objective, double violation)
    {
        if (double.IsNaN(objective) || !IsBeatenBy(objective, violation) || !TensorPrimitives.IsFiniteAll(point))
        {
            return false;
        }

        Replace(point, objective, violation);
        return true;
    }

    public void Replace(ReadOnlySpan<double> point, double objective, double violation) =>
        (Point, Objective, Violation) = (point.ToArray(), objective, violation);

    public void SaveOrLoad(Archive archive)
    {
        Point = archive.Values("point", Point);
        Objective = archive.Value("objective", Objective);
        Violation = archive.Value("violation", Violation);
    }
}
