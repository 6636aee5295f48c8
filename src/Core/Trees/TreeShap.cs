using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using MathNet.Numerics.Integration;

namespace DistOpt.Core.Trees;

/// <summary>
/// Exact Shapley values of trees, where an absent input follows both sides of a split in proportion to their training rows
/// (Lundberg et al., 2020). For a leaf of value v and each input j on its path, let oⱼ be 1 if the row passes all of j's splits
/// there, and zⱼ the share of training rows that do. The Shapley weights are Beta integrals, so the leaf gives input i
/// <code>φᵢ = v·(oᵢ − zᵢ)·∫₀¹ Πⱼ≠ᵢ (zⱼ·(1 − t) + oⱼ·t) dt,</code>
/// which Gauss-Legendre quadrature takes exactly, for a vector of rows at a time. One per thread.
/// </summary>
internal sealed unsafe class TreeShap(InputBlock block)
{
    private const int Size = InputBlock.Size;

    private readonly List<(float Point, float Weight)[]> _rules = [[]];
    private readonly List<PathInput> _path = [];
    private readonly Stack<float[]> _spare = [];
    private Vector<float>[] _scratch = [];
    private double[] _rows = [];

    /// <summary>An ensemble's estimate when every input is absent.</summary>
    public static double Expected(Ensemble ensemble) => ensemble.Bias + ensemble.Trees.Sum(tree =>
    {
        TreeNode[] leaves = Array.FindAll(tree.Nodes, node => node.IsLeaf);
        return leaves.Sum(leaf => leaf.Value * RowsOf(leaf)) / leaves.Sum(RowsOf);
    });

    /// <summary>Adds each input's contribution to the estimate of each row of the block: a block of values for each input.</summary>
    public void Add(Ensemble ensemble, float[] contributions)
    {
        for (int i = 0; ensemble.Addend is int addend && i < block.Count; i++)
        {
            contributions[(addend * Size) + i] += block.Values(addend)[i];
        }

        foreach (Tree tree in ensemble.Trees)
        {
            TreeNode[] nodes = tree.Nodes;
            _rows = _rows.Length < nodes.Length ? new double[nodes.Length] : _rows;
            for (int n = nodes.Length - 1; n >= 0; n--)
            {
                _rows[n] = nodes[n].IsLeaf ? RowsOf(nodes[n]) : _rows[nodes[n].Left] + _rows[nodes[n].Left + 1];
            }

            Visit(nodes, 0, contributions);
        }
    }

    private static double RowsOf(TreeNode leaf) => Math.Max(leaf.Rows, 1);

    [MethodImpl(Lanes.Hot)]
    private void Visit(TreeNode[] nodes, int n, float[] contributions)
    {
        ref readonly TreeNode node = ref nodes[n];
        if (node.IsLeaf)
        {
            AddLeaf(node.Value, contributions);
            return;
        }

        int place = 0;
        while (place < _path.Count && _path[place].Input != node.Input)
        {
            place++;
        }

        bool isNew = place == _path.Count;
        if (isNew)
        {
            _path.Add(new PathInput(node.Input, 1, []));
        }

        PathInput above = _path[place];
        float[] passes = _spare.TryPop(out float[]? spare) ? spare : new float[Size];
        for (int side = 0; side < 2; side++)
        {
            fixed (float* selected = passes)
            {
                block.Select(in node, new Vector<float>(1 - side), new Vector<float>(side), selected);
            }

            for (int i = 0; !isNew && i < block.Count; i += Lanes.Count)
            {
                (new Vector<float>(passes, i) * new Vector<float>(above.Passes, i)).CopyTo(passes, i);
            }

            _path[place] = new PathInput(node.Input, (float)(above.Share * _rows[node.Left + side] / _rows[n]), passes);
            Visit(nodes, node.Left + side, contributions);
        }

        _spare.Push(passes);
        _path[place] = above;
        if (isNew)
        {
            _path.RemoveAt(place);
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void AddLeaf(float value, float[] contributions)
    {
        ReadOnlySpan<PathInput> path = System.Runtime.InteropServices.CollectionsMarshal.AsSpan(_path);
        (float Point, float Weight)[] rule = RuleOf((path.Length + 1) / 2);
        _scratch = _scratch.Length < 3 * path.Length ? new Vector<float>[6 * path.Length] : _scratch;
        Span<Vector<float>> factors = _scratch.AsSpan(0, path.Length), before = _scratch.AsSpan(path.Length, path.Length);
        Span<Vector<float>> integrals = _scratch.AsSpan(2 * path.Length, path.Length);
        for (int i = 0; i < block.Count; i += Lanes.Count)
        {
            integrals.Clear();
            foreach ((float t, float weight) in rule)
            {
                // The product without factor j is that of the factors before it times that of those after it.
                Vector<float> product = new(weight * value);
                for (int j = 0; j < path.Length; j++)
                {
                    before[j] = product;
                    factors[j] = Lanes.MulAdd(new Vector<float>(path[j].Passes, i), new(t), new(path[j].Share * (1 - t)));
                    product *= factors[j];
                }

                product = Vector<float>.One;
                for (int j = path.Length - 1; j >= 0; j--)
                {
                    integrals[j] = Lanes.MulAdd(before[j], product, integrals[j]);
                    product *= factors[j];
                }
            }

            for (int j = 0; j < path.Length; j++)
            {
                int at = (path[j].Input * Size) + i;
                Vector<float> surprise = new Vector<float>(path[j].Passes, i) - new Vector<float>(path[j].Share);
                Lanes.MulAdd(surprise, integrals[j], new Vector<float>(contributions, at)).CopyTo(contributions, at);
            }
        }
    }

    // A rule of n points is exact up to degree 2n − 1.
    private (float Point, float Weight)[] RuleOf(int points)
    {
        while (_rules.Count <= points)
        {
            if (_rules.Count == 1)
            {
                _rules.Add([(0.5f, 1)]);
                continue;
            }

            var rule = new GaussLegendreRule(0, 1, _rules.Count);
            _rules.Add([.. rule.Abscissas.Zip(rule.Weights, (point, weight) => ((float)point, (float)weight))]);
        }

        return _rules[points];
    }

    private readonly record struct PathInput(int Input, float Share, float[] Passes);
}
