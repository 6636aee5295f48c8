using DistOpt.Core.Models;
using DistOpt.Core.Shards;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Auto;

/// <summary>Turns a subgradient into a move whose length does not depend on the scale of the features or of the problem.</summary>
internal abstract class StepRule : ICheckpointable
{
    public static StepRule For(Architecture architecture, Regularization regularization, long rows) => architecture.IsLinear
        ? new WhitenedMomentum(architecture, feature => regularization.ExtraCurvature(feature, rows))
        : new Adam(architecture);

    /// <summary>Learns the features' geometry, and may adjust the starting point to it.</summary>
    public abstract void Prepare(FeatureMoments moments, Span<double> x);

    /// <summary>
    /// Moves <paramref name="x"/>, with <paramref name="stepScale"/> falling from 1 to 0 over a run. Overwrites the gradient.
    /// </summary>
    public abstract void Move(Span<double> x, Span<double> gradient, double stepScale);

    /// <summary>Moves <paramref name="x"/> to the nearest point, in the rule's own metric, whose parameters have these signs.</summary>
    public virtual void Project(Span<double> x, IReadOnlyDictionary<int, int> signs)
    {
        foreach ((int i, int sign) in signs)
        {
            x[i] = sign * x[i] < 0 ? 0 : x[i];
        }
    }

    public abstract void SaveOrLoad(Archive archive);
}
