using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>
/// The Shapley values of a tree model's outputs. The head is linear, so they are its combination of the estimates' values.
/// </summary>
internal sealed class TreeShapOfOutputs
{
    private readonly TreeModel _model;
    private readonly InputBlock _block;
    private readonly TreeShap _shap;
    private readonly float[][] _byEstimate;
    private readonly double[] _expected;

    public TreeShapOfOutputs(TreeModel model)
    {
        _model = model;
        _block = new InputBlock(model.Inputs);
        _shap = new TreeShap(_block, model.Inputs.Length);
        _byEstimate = Array.ConvertAll(model.Estimates, _ => new float[model.Inputs.Length * InputBlock.Size]);
        _expected = Array.ConvertAll(model.Estimates, TreeShap.Expected);
    }

    /// <summary>An output when every input is absent.</summary>
    public double Expected(int output) =>
        _model.Head.Bias(output) + _expected.Select((expected, e) => _model.Head.Weight(e, output) * expected).Sum();

    public void Load(FeatureRows rows, ReadOnlySpan<int> block)
    {
        _block.Load(rows, block);
        for (int e = 0; e < _byEstimate.Length; e++)
        {
            Array.Clear(_byEstimate[e]);
            _shap.Add(_model.Estimates[e], _byEstimate[e]);
        }
    }

    /// <summary>What an input adds to an output of the block's row.</summary>
    public double Contribution(int row, int input, int output)
    {
        double total = 0;
        for (int e = 0; e < _byEstimate.Length; e++)
        {
            total += (double)_model.Head.Weight(e, output) * _byEstimate[e][(input * InputBlock.Size) + row];
        }

        return total;
    }
}
