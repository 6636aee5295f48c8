using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees;

/// <summary>
/// Scores a single row, which need only visit the nodes on its paths, where a block pays for every node. All the trees go down a level
/// at a time, so that no step waits for the one before, and none branches. Safe on any thread.
/// </summary>
internal sealed unsafe class EnsembleWalker
{
    private readonly List<Node> _nodes = [];
    private readonly int[] _roots;

    // The test bytes that go left. The first are those up to each rank, which all the splits of numbers share.
    private readonly List<BinSet> _sets = [];

    public EnsembleWalker(CompiledEnsembles compiled, Ensemble ensemble)
    {
        for (BinSet upTo = default; _sets.Count < BinSet.Capacity; _sets.Add(upTo))
        {
            upTo.Add(_sets.Count);
        }

        _roots = new int[ensemble.Trees.Count];
        foreach ((int t, Tree tree) in ensemble.Trees.Index())
        {
            int root = _roots[t] = _nodes.Count;
            foreach (TreeNode node in tree.Nodes)
            {
                // A leaf sends every row to itself.
                (int test, int set) = node.IsLeaf ? (0, byte.MaxValue) : compiled.RankOf(node) ?? (compiled.LevelOf(node), Add(node));
                _nodes.Add(new Node(test, set, node.IsLeaf ? _nodes.Count : root + node.Left, node.Value));
            }
        }
    }

    /// <summary>Adds the row's leaves to <paramref name="total"/>, in the order of the trees.</summary>
    [MethodImpl(Lanes.Hot)]
    public float AddLeaves(byte* tests, float total)
    {
        int[] work = ArrayPool<int>.Shared.Rent(2 * _roots.Length);
        _roots.CopyTo(work, 0);
        Vectors.CountFrom(0, work.AsSpan(_roots.Length, _roots.Length));
        fixed (int* reached = work)
        fixed (Node* nodes = CollectionsMarshal.AsSpan(_nodes))
        fixed (BinSet* sets = CollectionsMarshal.AsSpan(_sets))
        {
            int* walking = reached + _roots.Length;
            for (nint count = _roots.Length, kept; count > 0; count = kept)
            {
                kept = 0;
                for (nint i = 0; i < count; i++)
                {
                    int tree = walking[i], at = reached[tree], test = tests[nodes[at].Test];
                    int next = nodes[at].Left + (int)((~((uint*)(sets + nodes[at].Set))[test >> 5] >> test) & 1);
                    (reached[tree], walking[kept]) = (next, tree);
                    kept += next != at ? 1 : 0;
                }
            }

            for (int tree = 0; tree < _roots.Length; tree++)
            {
                total += nodes[reached[tree]].Value;
            }
        }

        ArrayPool<int>.Shared.Return(work);
        return total;
    }

    private int Add(TreeNode split)
    {
        _sets.Add(split.LeftLevels);
        return _sets.Count - 1;
    }

    private readonly record struct Node(int Test, int Set, int Left, float Value);
}
