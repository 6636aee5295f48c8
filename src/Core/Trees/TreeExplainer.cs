using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>Explains a tree model's outputs by their exact Shapley values.</summary>
internal sealed class TreeExplainer(TreeModel model, FeatureSchema schema) : Explainer
{
    private readonly TreeShapOfOutputs _shap = new(model);
    private readonly int[] _columns = Array.ConvertAll(model.Inputs, input => input.ColumnIn(schema));

    public override double Expected(int output) => _shap.Expected(output);

    public override void Load(FeatureRows rows, ReadOnlySpan<int> block) => _shap.Load(rows, block);

    public override void Explain(int row, int output, int rival, List<Contribution> contributions)
    {
        for (int input = 0; input < _columns.Length; input++)
        {
            double against = rival < 0 ? 0 : _shap.Contribution(row, input, rival);
            contributions.Add(new Contribution(_columns[input], _shap.Contribution(row, input, output) - against));
        }
    }
}
