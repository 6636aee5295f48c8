using DistOpt.Core.Rows;
using DistOpt.Core.Trees;

namespace DistOpt.Core.Tests.Trees;

public sealed class EnsembleScorerTests
{
    private const int Rows = 2 * InputBlock.Size;

    // Two numbers, of which the second may be missing; two categories, with 3 and 255 levels beside the rare one; a sparse value.
    private static readonly TreeInput[] Inputs =
    [
        new(InputKind.Number, 0),
        new(InputKind.Number, 1) { MissingFeature = 2 },
        new(InputKind.Category, 0) { Levels = [.. Enumerable.Range(4, 3)] },
        new(InputKind.Category, 1) { Levels = [.. Enumerable.Range(8, 255)] },
        new(InputKind.Sparse, 263),
    ];

    private readonly Random _random = new(1);

    [Theory]
    [InlineData(1, false)]
    [InlineData(15, false)]
    [InlineData(16, false)]
    [InlineData(31, false)]
    [InlineData(255, false)]
    [InlineData(256, false)]
    [InlineData(Tree.MostLeaves, false)]
    [InlineData(Tree.MostDepth + 1, true)]
    public void Each_row_gets_the_sum_of_the_leaves_that_a_walk_from_the_root_reaches(int leaves, bool isChain)
    {
        float[][] values = [.. Enumerable.Range(0, Rows).Select(_ => RandomRow())];
        var rows = new FeatureRows(
            new FeatureLayout(264, 3, 2),
            Rows,
            values.SelectMany(row => new[] { row[0], float.IsNaN(row[1]) ? 0 : row[1], float.IsNaN(row[1]) ? 1 : 0 }).ToArray(),
            values.SelectMany(row => new[] { 3 + (int)row[2], 7 + (int)row[3] }).ToArray(),
            Enumerable.Range(0, Rows + 1).Select(end => values[..end].Count(row => row[4] != 0)).ToArray(),
            values.Where(row => row[4] != 0).Select(_ => 263).ToArray(),
            values.Select(row => row[4]).Where(value => value != 0).ToArray());
        Ensemble[] ensembles = [.. new[] { 2, 9 }.Select(trees => RandomEnsemble(trees, leaves, isChain))];
        var scorer = new EnsembleScorer(new CompiledEnsembles(Inputs, ensembles));

        foreach (int count in (int[])[InputBlock.Size, 37, .. Enumerable.Repeat(1, 100)])
        {
            int[] block = _random.GetItems([.. Enumerable.Range(0, Rows)], count);
            scorer.Load(rows, block);
            foreach ((int index, Ensemble ensemble) in ensembles.Index())
            {
                float[] estimates = new float[count];
                scorer.Score(index, estimates);
                Assert.Equal(
                    block.Select(row => ensemble.Trees.Aggregate(ensemble.Bias, (sum, tree) => sum + Walk(tree, values[row]))), estimates);
            }
        }
    }

    private static float Walk(Tree tree, float[] row)
    {
        TreeNode node = tree.Nodes[0];
        while (!node.IsLeaf)
        {
            float value = row[node.Input];
            bool goesLeft = Inputs[node.Input].Kind == InputKind.Category ? node.LeftLevels.Contains((int)value)
                : float.IsNaN(value) ? node.MissingGoesLeft
                : value <= node.Threshold;
            node = tree.Nodes[goesLeft ? node.Left : node.Left + 1];
        }

        return node.Value;
    }

    private float[] RandomRow() =>
    [
        _random.Next(20),
        _random.Next(4) == 0 ? float.NaN : _random.Next(20),
        _random.Next(4),
        _random.Next(256),
        _random.Next(3) == 0 ? _random.Next(1, 20) : 0,
    ];

    private Ensemble RandomEnsemble(int trees, int leaves, bool isChain) =>
        new(0.5f, [.. Enumerable.Range(0, trees).Select(_ => RandomTree(leaves, isChain))]);

    private Tree RandomTree(int leaves, bool isChain)
    {
        List<TreeNode> nodes = [new() { Value = _random.NextSingle() }];
        List<int> open = [0];
        while (open.Count < leaves)
        {
            int place = isChain ? open.Count - 1 : _random.Next(open.Count), input = _random.Next(Inputs.Length);
            BinSet levels = default;
            foreach (int level in Enumerable.Range(1, Inputs[input].Levels.Length).Where(_ => _random.Next(3) == 0))
            {
                levels.Add(level);
            }

            nodes[open[place]] = new TreeNode
            {
                Left = nodes.Count,
                Input = input,
                Threshold = _random.Next(640) / 32f,
                MissingGoesLeft = _random.Next(2) == 0,
                LeftLevels = levels,
            };
            open.RemoveAt(place);
            open.AddRange(nodes.Count, nodes.Count + 1);
            nodes.AddRange(new() { Value = _random.NextSingle() }, new() { Value = _random.NextSingle() });
        }

        return new Tree([.. nodes]);
    }
}
