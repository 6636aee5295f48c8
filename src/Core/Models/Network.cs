using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Models;

/// <summary>A trained linear model or perceptron.</summary>
internal sealed class Network(Architecture architecture, float[] parameters) : Model
{
    private readonly Pool<Scorer> _scorers = new(() =>
    {
        var scorer = Scorer.For(architecture);
        scorer.Load(Array.ConvertAll(parameters, value => (double)value));
        return scorer;
    });

    public Architecture Architecture => architecture;

    public float[] Parameters => parameters;

    public override ModelKind Kind => architecture.IsLinear ? ModelKind.Linear : ModelKind.Mlp;

    public override int Features => architecture.Features;

    public override int Outputs => architecture.Outputs;

    public override bool HasSignedImportances => architecture is { IsLinear: true, Outputs: 1 };

    /// <summary>The weight from a feature to a unit of the first layer, which in a linear model is an output.</summary>
    public float Weight(int feature, int unit) => parameters[(feature * architecture.Widths[1]) + unit];

    public float Bias(int unit) => parameters[architecture.BiasesAt(0) + unit];

    public override bool IsExplainedAgainstMeans => true;

    public override Explainer CreateExplainer(FeatureSchema schema, float[] featureMeans) =>
        new NetworkExplainer(this, schema, featureMeans);

    public override void Score(FeatureRows rows, ReadOnlySpan<int> block, Span<float> outputs)
    {
        Scorer scorer = _scorers.Rent();
        scorer.Forward(rows, block, outputs);
        _scorers.Return(scorer);
    }

    public override long CostOf(FeatureRows rows) => rows.Count * architecture.CostPerRow(rows.Width);

    /// <summary>A feature's weight, or the length of its first-layer weights, times its standard deviation.</summary>
    public override double[] Importances(FeatureRows rows)
    {
        double[] importances = FeatureDeviations.Of(rows);
        for (int feature = 0; feature < importances.Length; feature++)
        {
            double squares = 0;
            foreach (float weight in parameters.AsSpan(architecture.WeightsOf(feature)))
            {
                squares += (double)weight * weight;
            }

            importances[feature] *= HasSignedImportances ? parameters[feature] : Math.Sqrt(squares);
        }

        return importances;
    }
}
