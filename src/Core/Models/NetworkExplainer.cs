using DistOpt.Core.Rows;

namespace DistOpt.Core.Models;

/// <summary>
/// Explains a network against the row of mean features x̄: a feature contributes mⱼ·(xⱼ − x̄ⱼ). In a linear model mⱼ is its weight,
/// which gives the Shapley values. In a perceptron each ReLU is replaced by its secant between x̄ and the row (DeepLIFT's rescale
/// rule; Shrikumar et al., 2017), which adds up to the output too, but only approximates them.
/// </summary>
internal sealed class NetworkExplainer : Explainer
{
    private readonly Network _network;
    private readonly FeatureSchema _schema;
    private readonly Architecture _shape;

    // For each column that is not sparse, what its mean features give the first layer. Sparse features have a baseline of zero.
    private readonly double[][] _meanParts;
    private readonly double[][] _parts;
    private readonly double[][] _meanLayers;
    private readonly double[][] _layers;
    private readonly double[][] _slopes;
    private readonly int[] _denseColumns;
    private readonly int[] _block = new int[Scorer.Block];
    private FeatureRows? _rows;

    public NetworkExplainer(Network network, FeatureSchema schema, float[] featureMeans)
    {
        (_network, _schema, _shape) = (network, schema, network.Architecture);
        _denseColumns = [.. Enumerable.Range(0, schema.Layout.Dense).Select(schema.ColumnOf)];
        (_meanParts, _parts) = (NewParts(), NewParts());
        (_meanLayers, _layers, _slopes) = (NewLayers(), NewLayers(), NewLayers());
        for (int feature = 0; feature < schema.FirstSparse; feature++)
        {
            AddFeature(feature, featureMeans[feature], _meanParts[schema.ColumnOf(feature)]);
        }

        Forward(_meanParts, _meanLayers);

        double[][] NewParts() => [.. Enumerable.Range(0, schema.Numbers + schema.Layout.Coded).Select(_ => new double[_shape.Widths[1]])];

        double[][] NewLayers() => [.. _shape.Widths.Skip(1).Select(width => new double[width])];
    }

    public override double Expected(int output) => _meanLayers[^1][output];

    public override void Load(FeatureRows rows, ReadOnlySpan<int> block)
    {
        _rows = rows;
        block.CopyTo(_block);
    }

    public override void Explain(int row, int output, int rival, List<Contribution> contributions)
    {
        FeatureRows rows = _rows ?? throw new InvalidOperationException("No rows are loaded.");
        int at = _block[row];
        Range entries = rows.SparseStarts.IsEmpty ? ..0 : rows.SparseStarts.Span[at]..rows.SparseStarts.Span[at + 1];
        ReadOnlySpan<int> indices = rows.SparseIndices.Span[entries];
        ReadOnlySpan<float> values = rows.SparseValues.Span[entries];
        LoadParts(rows, at);
        Forward(_parts, _layers, indices, values);
        double[] slopes = Backward(output, rival);
        for (int column = 0; column < _parts.Length; column++)
        {
            double total = 0;
            for (int unit = 0; unit < slopes.Length; unit++)
            {
                total += slopes[unit] * (_parts[column][unit] - _meanParts[column][unit]);
            }

            contributions.Add(new Contribution(column, total));
        }

        for (int k = 0; k < indices.Length; k++)
        {
            double total = 0;
            for (int unit = 0; unit < slopes.Length; unit++)
            {
                total += slopes[unit] * _network.Weight(indices[k], unit);
            }

            contributions.Add(new Contribution(_schema.ColumnOf(indices[k]), total * values[k]));
        }
    }

    private void LoadParts(FeatureRows rows, int row)
    {
        Array.ForEach(_parts, Array.Clear);
        for (int feature = 0; feature < _denseColumns.Length; feature++)
        {
            AddFeature(feature, rows.Dense.Span[(row * _denseColumns.Length) + feature], _parts[_denseColumns[feature]]);
        }

        for (int column = 0; column < rows.Layout.Coded; column++)
        {
            AddFeature(rows.Codes.Span[(row * rows.Layout.Coded) + column], 1, _parts[_schema.Numbers + column]);
        }
    }

    private void AddFeature(int feature, double value, double[] units)
    {
        for (int unit = 0; unit < units.Length; unit++)
        {
            units[unit] += value * _network.Weight(feature, unit);
        }
    }

    // Each layer's values before its ReLU.
    private void Forward(double[][] parts, double[][] layers, ReadOnlySpan<int> indices = default, ReadOnlySpan<float> values = default)
    {
        for (int layer = 0; layer < layers.Length; layer++)
        {
            for (int unit = 0; unit < layers[layer].Length; unit++)
            {
                double total = _network.Parameters[_shape.BiasesAt(layer) + unit];
                for (int i = 0; i < (layer == 0 ? parts.Length : layers[layer - 1].Length); i++)
                {
                    total += layer == 0 ? parts[i][unit] : Math.Max(layers[layer - 1][i], 0) * Weight(layer, i, unit);
                }

                layers[layer][unit] = total;
            }

            for (int k = 0; layer == 0 && k < indices.Length; k++)
            {
                AddFeature(indices[k], values[k], layers[0]);
            }
        }
    }

    // The slope of the output, less the rival, in each value of the first layer.
    private double[] Backward(int output, int rival)
    {
        for (int unit = 0; unit < _slopes[^1].Length; unit++)
        {
            _slopes[^1][unit] = (unit == output ? 1 : 0) - (unit == rival ? 1 : 0);
        }

        for (int layer = _slopes.Length - 2; layer >= 0; layer--)
        {
            for (int i = 0; i < _slopes[layer].Length; i++)
            {
                (double value, double mean) = (_layers[layer][i], _meanLayers[layer][i]);
                double secant = value == mean ? (value > 0 ? 1 : 0) : (Math.Max(value, 0) - Math.Max(mean, 0)) / (value - mean), total = 0;
                for (int unit = 0; unit < _slopes[layer + 1].Length; unit++)
                {
                    total += _slopes[layer + 1][unit] * Weight(layer + 1, i, unit);
                }

                _slopes[layer][i] = secant * total;
            }
        }

        return _slopes[0];
    }

    private float Weight(int layer, int input, int unit) =>
        _network.Parameters[_shape.WeightsAt(layer) + (input * _shape.Widths[layer + 1]) + unit];
}
