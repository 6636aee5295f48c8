using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Models;
using DistOpt.Core.Shards;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Auto;

/// <summary>The step of a perceptron: x ← x − α·m̂/(√v̂ + ε), with running means m of g and v of g² (Kingma and Ba, 2015).</summary>
internal sealed class Adam(Architecture architecture) : StepRule
{
    private const double Size = 0.005;

    private readonly AdamW _moments = new(architecture.Parameters, weightDecay: 0) { SquareDecay = 0.99, CorrectsEpsilon = false };

    /// <summary>A feature that was never seen to vary, such as the one for unseen categories, starts with zero weights.</summary>
    public override void Prepare(FeatureMoments moments, Span<double> x)
    {
        for (int i = 0; i < architecture.Features; i++)
        {
            if (moments.Covariance(i, i) <= 0)
            {
                x[architecture.WeightsOf(i)].Clear();
            }
        }
    }

    public override void Move(Span<double> x, Span<double> gradient, double stepScale) => _moments.Move(x, gradient, Size * stepScale);

    public override void SaveOrLoad(Archive archive) => _moments.SaveOrLoad(archive);
}
