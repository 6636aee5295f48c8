using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>Explains a tree model's outputs by their exact Shapley values.</summary>
internal sealed class TreeExplainer(TreeModel model, FeatureSchema schema) : Explainer
{
    private readonly TreeShapOfOutputs _shap = new(model);
    private readonly (int Column, int[] Inputs)[] _columns =
        [.. Enumerable.Range(0, model.Inputs.Length).GroupBy(i => model.Inputs[i].ColumnIn(schema), (column, i) => (column, i.ToArray()))];

    public override double Expected(int output) => _shap.Expected(output);

    public override void Load(FeatureRows rows, ReadOnlySpan<int> block) => _shap.Load(rows, block);

    public override void Explain(int row, int output, int rival, List<Contribution> contributions)
    {
        foreach ((int column, int[] inputs) in _columns)
        {
            double total = 0;
            foreach (int input in inputs)
            {
                total += _shap.Contribution(row, input, output) - (rival < 0 ? 0 : _shap.Contribution(row, input, rival));
            }

            contributions.Add(new Contribution(column, total));
        }
    }
}
