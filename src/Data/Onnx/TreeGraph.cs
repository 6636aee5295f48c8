using DistOpt.Core.Trees;
using DistOpt.Data.Features;
using static DistOpt.Data.Onnx.OnnxGraph;

namespace DistOpt.Data.Onnx;

/// <summary>A tree model's estimates as ONNX nodes: one TreeEnsembleRegressor with a target for each estimate.</summary>
internal sealed class TreeGraph(OnnxGraph graph, OnnxInputs inputs, TreeModel model)
{
    private readonly TreeInput[] _categories = Array.FindAll(model.Inputs, input => input.Kind == InputKind.Category);
    private readonly TreeInput[] _sparse = Array.FindAll(model.Inputs, input => input.Kind == InputKind.Sparse);
    private readonly List<Branch> _nodes = [];
    private readonly List<Leaf> _leaves = [];
    private int _trees;

    private FeatureEncoder Encoder => inputs.Encoder;

    public string Estimates()
    {
        foreach ((int target, Ensemble estimate) in model.Estimates.Index())
        {
            // The bias is a tree of one leaf, so that no target lacks trees.
            Add([new TreeNode { Value = estimate.Bias }], target);
            foreach (Tree tree in estimate.Trees)
            {
                Add(tree.Nodes, target);
            }
        }

        string columns = graph.Node("Concat", [.. Columns()], Attribute("axis", 1));
        string estimates = graph.Node(
            "TreeEnsembleRegressor",
            [columns],
            Attribute("n_targets", model.Estimates.Length),
            Attribute("nodes_treeids", _nodes.Select(node => (long)node.Tree)),
            Attribute("nodes_nodeids", _nodes.Select(node => (long)node.Id)),
            Attribute("nodes_modes", _nodes.Select(node => node.Mode)),
            Attribute("nodes_featureids", _nodes.Select(node => (long)node.Column)),
            Attribute("nodes_values", _nodes.Select(node => node.Value)),
            Attribute("nodes_truenodeids", _nodes.Select(node => (long)node.IfTrue)),
            Attribute("nodes_falsenodeids", _nodes.Select(node => (long)node.IfFalse)),
            Attribute("nodes_missing_value_tracks_true", _nodes.Select(node => node.MissingIsTrue ? 1L : 0)),
            Attribute("target_treeids", _leaves.Select(leaf => (long)leaf.Tree)),
            Attribute("target_nodeids", _leaves.Select(leaf => (long)leaf.Id)),
            Attribute("target_ids", _leaves.Select(leaf => (long)leaf.Target)),
            Attribute("target_weights", _leaves.Select(leaf => leaf.Value)));
        foreach ((int target, Ensemble estimate) in model.Estimates.Index().Where(entry => entry.Item.Addend is not null))
        {
            long column = ColumnOf(model.Inputs[estimate.Addend!.Value]);
            string addend = graph.Node("Slice", [columns, graph.Axis(column), graph.Axis(column + 1), graph.Axis(1)]);
            float[] place = [.. model.Estimates.Select((_, e) => e == target ? 1f : 0)];
            estimates = graph.Node("Add", [estimates, graph.Node("Mul", [addend, graph.Constant(place, place.Length)])]);
        }

        return estimates;
    }

    // The numbers, then each category input's level, then the sparse inputs.
    private IEnumerable<string> Columns()
    {
        if (Encoder.Numbers.Count > 0)
        {
            // A column that was never missing in training reads as its mean where it is.
            (string values, string known) = inputs.Numbers();
            float[] missing = [.. Encoder.Numbers.Select(column => column.MissingFeature < 0 ? 0 : float.NaN)];
            yield return graph.Node("Where", [known, values, graph.Constant(missing, missing.Length)]);
        }

        // A constant model has no input, and reads its one column only to count the rows.
        TreeInput[] unread = model.Inputs is [] && Encoder.Texts.Count > 0 ? [new TreeInput(InputKind.Category, 0)] : [];
        foreach (TreeInput input in _categories.Concat(unread))
        {
            yield return graph.Cast(
                inputs.Category(input.Index, feature => Math.Max(Array.BinarySearch(input.Levels, feature) + 1, 0)), OnnxType.Float);
        }

        if (Encoder.Sparse is not null)
        {
            yield return SparseColumns();
        }
    }

    // Other features and the padding go to one more column, which no tree reads.
    private string SparseColumns()
    {
        (string places, string values) =
            inputs.Sparse([.. _sparse.Select(input => input.Index).DefaultIfEmpty(Encoder.Sparse!.FirstFeature)]);
        long spare = Math.Max(_sparse.Length, 1);
        string kept = graph.Node("Where", [graph.Node("Equal", [values, graph.Scalar(0f)]), graph.Constant(new[] { spare }), places]);
        string rows = graph.Node("Shape", [places], Attribute("end", 1));
        string zeros = graph.Node("ConstantOfShape", [graph.Node("Concat", [rows, graph.Axis(spare + 1)], Attribute("axis", 0))]);
        return graph.Node("ScatterElements", [zeros, kept, values], Attribute("axis", 1));
    }

    private int ColumnOf(TreeInput input) => input.Kind switch
    {
        InputKind.Number => input.Index,
        InputKind.Category => Encoder.Numbers.Count + Array.IndexOf(_categories, input),
        _ => Encoder.Numbers.Count + _categories.Length + Array.IndexOf(_sparse, input),
    };

    // These opsets have no test of membership, so a set of levels is a chain of tests for equality that share their true branch.
    private void Add(TreeNode[] nodes, int target)
    {
        int[][] levels = Array.ConvertAll(nodes, node => node.LeftLevels.Bins.ToArray());
        int[] ids = new int[nodes.Length + 1];
        for (int n = 0; n < nodes.Length; n++)
        {
            ids[n + 1] = ids[n] + Math.Max(levels[n].Length, 1);
        }

        foreach ((int n, TreeNode node) in nodes.Index())
        {
            if (node.IsLeaf)
            {
                _nodes.Add(new Branch(_trees, ids[n], "LEAF"));
                _leaves.Add(new Leaf(_trees, ids[n], target, node.Value));
                continue;
            }

            var test = new Branch(
                _trees, ids[n], "BRANCH_LEQ", ColumnOf(model.Inputs[node.Input]), node.Threshold, ids[node.Left], ids[node.Left + 1]);
            _nodes.AddRange(levels[n] is []
                ? [test with { MissingIsTrue = node.MissingGoesLeft }]
                : levels[n].Select((level, i) => test with
                {
                    Id = test.Id + i,
                    Mode = "BRANCH_EQ",
                    Value = level,
                    IfFalse = i + 1 < levels[n].Length ? test.Id + i + 1 : test.IfFalse,
                }));
        }

        _trees++;
    }

    private readonly record struct Branch(
        int Tree, int Id, string Mode, int Column = 0, float Value = 0, int IfTrue = 0, int IfFalse = 0, bool MissingIsTrue = false);

    private readonly record struct Leaf(int Tree, int Id, int Target, float Value);
}
