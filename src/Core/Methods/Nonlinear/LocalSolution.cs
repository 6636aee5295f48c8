using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>The best point at which a descent has ended, and why it ended there.</summary>
internal sealed class LocalSolution : ICheckpointable
{
    private readonly Incumbent _best = new();

    public StopReason Reason { get; private set; }

    public double[] Point => _best.Point;

    public double[] Multipliers { get; private set; } = [];

    /// <summary>Keeps the point if it is better, and says so. Rounding alone never unseats a point that converged.</summary>
    public bool Offer(StopReason reason, double[] point, double[] multipliers, double objective, double violation)
    {
        double handicap = (Reason == StopReason.Converged ? 1e-8 : reason == StopReason.Converged ? -1e-8 : 0) * Math.Abs(objective);
        if (!_best.IsBeatenBy(objective + handicap, violation))
        {
            return false;
        }

        _best.Replace(point, objective, violation);
        Reason = reason;
        Multipliers = multipliers;
        return true;
    }

    public void SaveOrLoad(Archive archive)
    {
        archive.Part("best", _best);
        Reason = archive.Value("reason", Reason);
        Multipliers = archive.Values("multipliers", Multipliers);
    }
}
