using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;
using MathNet.Numerics.Integration;

namespace DistOpt.Core.Trees;

/// <summary>
/// Exact Shapley values of trees, where an absent input follows both sides of a split in proportion to their training rows
/// (Lundberg et al., 2020). For a leaf of value v and each input j on its path, let oⱼ be 1 if the row passes all of j's splits
/// there, and zⱼ the share of training rows that do. The Shapley weights are Beta integrals, so the leaf gives input i
/// <code>φᵢ = v·(oᵢ − zᵢ)·∫₀¹ Πⱼ≠ᵢ (zⱼ·(1 − t) + oⱼ·t) dt,</code>
/// which Gauss-Legendre quadrature takes exactly. With fⱼ for input j's factor, the integrand is v·Πⱼ fⱼ · (oᵢ − zᵢ)/fᵢ. Each split
/// changes one factor, so the products are carried down the tree and their sums back up. A branch then credits its input with its
/// sum times the change that it made to (o − z)/f, and along each path those changes add up to the last value. So a node costs the
/// same at any depth. It works on a vector of rows at a time. One per thread.
/// </summary>
internal sealed unsafe class TreeShap(InputBlock block, int inputs)
{
    private const int Size = InputBlock.Size;

    // For an input with no split on the path: every row passes.
    private static readonly PathInput Unsplit = new(1, [.. Enumerable.Repeat(new Vector<float>(1), Size / Lanes.Count)]);

    private readonly List<(float Point, float Weight)[]> _rules = [[]];
    private readonly Dictionary<Tree, (float[] Shares, (float Point, float Weight)[] Rule)> _prepared = [];
    private readonly PathInput[] _path = [.. Enumerable.Repeat(Unsplit, inputs)];
    private readonly List<int> _inputsAbove = [];
    private readonly Vector<float>[][] _passesByDepth = new Vector<float>[Tree.MostDepth + 1][];
    private readonly Vector<float>[]?[] _productsByDepth = new Vector<float>[Tree.MostDepth + 2][];
    private (float Point, float Weight)[] _rule = [];
    private float[] _shares = [];

    private int Vectors => (block.Count + Lanes.Count - 1) / Lanes.Count;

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
            (_shares, _rule) = _prepared.TryGetValue(tree, out var known) ? known : _prepared[tree] = Prepare(tree.Nodes);
            Span<Vector<float>> products = ProductsAt(0);
            for (int point = 0; point < _rule.Length; point++)
            {
                products.Slice(point * Vectors, Vectors).Fill(new Vector<float>(_rule[point].Weight));
            }

            Visit(tree.Nodes, 0, 0, products, MemoryMarshal.Cast<float, Vector<float>>(contributions.AsSpan()));
        }
    }

    private static double RowsOf(TreeNode leaf) => Math.Max(leaf.Rows, 1);

    // Each node's share of its parent's training rows, and the rule that is exact for the tree.
    private (float[] Shares, (float Point, float Weight)[] Rule) Prepare(TreeNode[] nodes)
    {
        (double[] rows, float[] shares) = (new double[nodes.Length], new float[nodes.Length]);
        for (int n = nodes.Length - 1; n >= 0; n--)
        {
            int left = nodes[n].Left;
            rows[n] = nodes[n].IsLeaf ? RowsOf(nodes[n]) : rows[left] + rows[left + 1];
            if (!nodes[n].IsLeaf)
            {
                (shares[left], shares[left + 1]) = ((float)(rows[left] / rows[n]), (float)(rows[left + 1] / rows[n]));
            }
        }

        return (shares, RuleOf((MostInputs(nodes, 0) + 1) / 2));
    }

    // The most distinct inputs on a path through this node.
    private int MostInputs(TreeNode[] nodes, int n)
    {
        if (nodes[n].IsLeaf)
        {
            return 0;
        }

        int added = _inputsAbove.Contains(nodes[n].Input) ? 0 : 1;
        _inputsAbove.Add(nodes[n].Input);
        int below = Math.Max(MostInputs(nodes, nodes[n].Left), MostInputs(nodes, nodes[n].Left + 1));
        _inputsAbove.RemoveAt(_inputsAbove.Count - 1);
        return added + below;
    }

    // The vectors of rows for each point in turn.
    private Span<Vector<float>> ProductsAt(int depth)
    {
        int length = _rule.Length * Vectors;
        ref Vector<float>[]? products = ref _productsByDepth[depth];
        return (products = products?.Length >= length ? products : new Vector<float>[length]).AsSpan(0, length);
    }

    // Takes the products of the factors above a split, and leaves in their place the sum of v·Πⱼ fⱼ over the leaves below it.
    [MethodImpl(Lanes.Hot)]
    private void Visit(TreeNode[] nodes, int n, int depth, Span<Vector<float>> products, Span<Vector<float>> contributions)
    {
        ref readonly TreeNode node = ref nodes[n];
        if (node.IsLeaf)
        {
            return;
        }

        PathInput above = _path[node.Input];
        Vector<float>[] passes = _passesByDepth[depth] ??= new Vector<float>[Unsplit.Passes.Length];
        Span<Vector<float>> left = ProductsAt(depth + 1), credit = contributions.Slice(node.Input * passes.Length, Vectors);
        for (int side = 0; side < 2; side++)
        {
            fixed (Vector<float>* selected = passes)
            {
                block.Select(in node, new Vector<float>(1 - side), new Vector<float>(side), (float*)selected);
            }

            for (int i = 0; i < credit.Length; i++)
            {
                passes[i] *= above.Passes[i];
            }

            int child = node.Left + side;
            PathInput below = _path[node.Input] = new PathInput(above.Share * _shares[child], passes);
            Span<Vector<float>> branch = side == 0 ? left : products;
            Descend(above, below, _shares[child], nodes[child].IsLeaf ? nodes[child].Value : 1, products, branch);
            Visit(nodes, child, depth + 1, branch, contributions);
            Credit(above, below, branch, credit);
        }

        _path[node.Input] = above;
        for (int i = 0; i < left.Length; i++)
        {
            products[i] += left[i];
        }
    }

    // Replaces an input's factor. A row passes all its splits, or fails this one first, or has failed an earlier one.
    [MethodImpl(Lanes.Inline)]
    private void Descend(PathInput above, PathInput below, float share, float value, Span<Vector<float>> from, Span<Vector<float>> to)
    {
        int vectors = Vectors;
        Span<Vector<float>> passed = above.Passes.AsSpan(0, vectors), passes = below.Passes.AsSpan(0, vectors);
        for (int point = 0; point < _rule.Length; point++)
        {
            float t = _rule[point].Point, scale = value / ((above.Share * (1 - t)) + t), absent = below.Share * (1 - t);
            Vector<float> still = new(scale * (absent + t)), now = new(scale * absent), earlier = new(value * share);
            Span<Vector<float>> source = from.Slice(point * vectors, vectors), target = to.Slice(point * vectors, vectors);
            for (int i = 0; i < vectors; i++)
            {
                target[i] = source[i] * Choose(passes[i], still, Choose(passed[i], now, earlier));
            }
        }
    }

    // Once o is 0, (o − z)/f is −1/(1 − t) whatever z is, so a row that has failed an earlier split gains nothing.
    [MethodImpl(Lanes.Inline)]
    private void Credit(PathInput above, PathInput below, Span<Vector<float>> sums, Span<Vector<float>> credit)
    {
        Span<Vector<float>> passed = above.Passes.AsSpan(0, credit.Length), passes = below.Passes.AsSpan(0, credit.Length);
        for (int point = 0; point < _rule.Length; point++)
        {
            float t = _rule[point].Point, before = (1 - above.Share) / ((above.Share * (1 - t)) + t);
            Vector<float> still = new(((1 - below.Share) / ((below.Share * (1 - t)) + t)) - before), now = new((-1 / (1 - t)) - before);
            Span<Vector<float>> sum = sums.Slice(point * credit.Length, credit.Length);
            for (int i = 0; i < credit.Length; i++)
            {
                credit[i] = Lanes.MulAdd(sum[i], Choose(passes[i], still, passed[i] * now), credit[i]);
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static Vector<float> Choose(Vector<float> passes, Vector<float> ifSo, Vector<float> ifNot) =>
        Vector.ConditionalSelect(Vector.Equals(passes, Vector<float>.Zero), ifNot, ifSo);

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

    // An input's z, and its o for each row.
    private readonly record struct PathInput(float Share, Vector<float>[] Passes);
}
