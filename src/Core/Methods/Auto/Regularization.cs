using DistOpt.Core.Kernels;
using DistOpt.Core.Models;

namespace DistOpt.Core.Methods.Auto;

/// <summary>How much a network is held back from fitting its training rows.</summary>
/// <param name="Decay">The weight of the L2 term, in rows: the objective is a mean, so it is divided by their number.</param>
internal sealed record Regularization(double Decay)
{
    public static Regularization Default { get; } = new(3);

    /// <summary>A further L2 weight, in rows, for the weights of each feature; empty if there is none.</summary>
    public double[] FeatureDecays { get; init; } = [];

    /// <summary>For a perceptron that stops early, the steps of full size after which it would begin to overfit.</summary>
    public int? EarlyStop { get; init; }

    public void AddGradient(Architecture architecture, long rows, ReadOnlySpan<double> x, Span<double> gradient)
    {
        foreach (Range weights in architecture.Weights)
        {
            Vectors.Blend(1, gradient[weights], Decay / rows, x[weights]);
        }

        int width = FeatureDecays.Length == 0 ? 0 : architecture.WeightsOf(0).End.Value;
        double perRow = 1.0 / rows;
        for (int feature = 0, i = 0; feature < FeatureDecays.Length; feature++)
        {
            for (int end = i + width; i < end; i++)
            {
                gradient[i] += FeatureDecays[feature] * perRow * x[i];
            }
        }
    }

    /// <summary>The curvature that it adds to a feature's weights, beyond the default's.</summary>
    public double ExtraCurvature(int feature, long rows) =>
        (Math.Max(Decay - Default.Decay, 0) + (FeatureDecays is [] ? 0 : FeatureDecays[feature])) / rows;
}
