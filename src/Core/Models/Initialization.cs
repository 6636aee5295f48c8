using DistOpt.Core.Sampling;

namespace DistOpt.Core.Models;

/// <summary>Where training starts.</summary>
internal static class Initialization
{
    // One-hot rows have few features that are not zero, so the first layer's fan-in counts at most this many.
    private const int MostActiveFeatures = 64;

    /// <summary>
    /// Zero for a linear model; for a perceptron, normal weights of variance 2/fan-in (He et al., 2015), halved at the ends.
    /// </summary>
    public static double[] For(Architecture architecture, ulong seed)
    {
        double[] parameters = new double[architecture.Parameters];
        for (int layer = 0; architecture.Layers > 1 && layer < architecture.Layers; layer++)
        {
            var draws = new CounterRng(seed, step: -1, stream: layer);
            int fanIn = layer == 0 ? Math.Min(architecture.Features, MostActiveFeatures) : architecture.Widths[layer];
            double deviation = Math.Sqrt((layer == 0 || layer == architecture.Layers - 1 ? 1.0 : 2.0) / fanIn);
            for (int i = architecture.WeightsAt(layer); i < architecture.BiasesAt(layer); i++)
            {
                parameters[i] = deviation * draws.Normal();
            }
        }

        return parameters;
    }

    /// <summary>The model that decides one class for every row.</summary>
    public static double[] Constant(Architecture architecture, int decided)
    {
        double[] parameters = new double[architecture.Parameters];
        parameters[architecture.Outputs == 1 ? ^1 : ^(architecture.Outputs - decided)] = architecture.Outputs == 1 && decided == 0 ? -1 : 1;
        return parameters;
    }
}
