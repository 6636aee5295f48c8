using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>
/// Evaluates trees on a block of rows without branching on the rows: from the leaves up, each split chooses between its children's
/// values for a vector of rows at a time. One per thread.
/// </summary>
internal sealed unsafe class EnsembleScorer(TreeInput[] inputs)
{
    private const int Size = InputBlock.Size;

    private readonly InputBlock _block = new(inputs);

    // A block of values for each split. A split's children are nodes 2i + 1 and 2i + 2, so i numbers it.
    private float[] _subtrees = [];

    public void Load(FeatureRows rows, ReadOnlySpan<int> block) => _block.Load(rows, block);

    /// <summary>Writes the estimate of each loaded row, <paramref name="stride"/> apart.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Score(Ensemble ensemble, Span<float> estimates, int stride = 1)
    {
        float* totals = stackalloc float[Size];
        new Span<float>(totals, Size).Fill(ensemble.Bias);
        for (int t = 0; t < ensemble.Trees.Count; t++)
        {
            Add(ensemble.Trees[t].Nodes, totals);
        }

        for (int i = 0; i < _block.Count; i++)
        {
            estimates[i * stride] = totals[i];
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static float* ValuesOf(in TreeNode split, float* subtrees) => subtrees + (split.Left / 2 * Size);

    [MethodImpl(Lanes.Hot)]
    private void Add(TreeNode[] nodes, float* totals)
    {
        if (_subtrees.Length < (nodes.Length + 1) / 2 * Size)
        {
            _subtrees = new float[nodes.Length * Size];
        }

        fixed (float* subtrees = _subtrees)
        {
            for (int n = nodes.Length - 1; n >= 0; n--)
            {
                if (!nodes[n].IsLeaf)
                {
                    Choose(in nodes[n], in nodes[nodes[n].Left], in nodes[nodes[n].Left + 1], subtrees);
                }
            }

            float* root = ValuesOf(in nodes[0], subtrees);
            if (nodes[0].IsLeaf)
            {
                new Span<float>(root, Size).Fill(nodes[0].Value);
            }

            for (nint i = 0; i < _block.Count; i += Lanes.Count)
            {
                (Vector.Load(totals + i) + Vector.Load(root + i)).Store(totals + i);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Choose(in TreeNode split, in TreeNode left, in TreeNode right, float* subtrees)
    {
        float* values = ValuesOf(in split, subtrees);
        switch (left.IsLeaf, right.IsLeaf)
        {
            case (true, true):
                _block.Select(in split, new ConstantValues(left.Value), new ConstantValues(right.Value), values);
                break;
            case (true, false):
                _block.Select(in split, new ConstantValues(left.Value), new StoredValues(ValuesOf(in right, subtrees)), values);
                break;
            case (false, true):
                _block.Select(in split, new StoredValues(ValuesOf(in left, subtrees)), new ConstantValues(right.Value), values);
                break;
            default:
                _block.Select(in split, new StoredValues(ValuesOf(in left, subtrees)), new StoredValues(ValuesOf(in right, subtrees)), values);
                break;
        }
    }
}
