namespace DistOpt.Core.Trees;

/// <summary>
/// Some ensembles as a flat list of selections between bytes, which <see cref="EnsembleScorer"/> runs with no branch on a node's kind.
/// A selection tests one of a row's test bytes: a number's rank among the thresholds on it, or a bit for a category's level. A tree's
/// selections run from its leaves up, and leave each row the number of its leaf.
/// </summary>
internal sealed class CompiledEnsembles
{
    /// <summary>The first registers hold their own numbers, as constants. The rest hold the results of subtrees.</summary>
    public const int ConstantRegisters = 256;

    public const int Registers = ConstantRegisters + Tree.MostDepth + 2;

    /// <summary>A part with at most this many values has them looked up a vector of rows at a time.</summary>
    public const int FewValues = 16;

    // Number 0 stands for the leaves of a large tree's other parts, and adds nothing.
    private const int LeavesPerPart = ConstantRegisters - 1;

    private const int ThresholdsPerRanking = byte.MaxValue;
    private const int Size = InputBlock.Size;

    private readonly Dictionary<(int Input, bool MissingGoesLeft), (float[] Thresholds, int FirstTest)> _ranked = [];

    // The test bytes in which a part's lookups leave their results. The next part uses them again.
    private readonly List<int> _lookupTests = [];

    private readonly EnsembleWalker?[] _walkers;

    public CompiledEnsembles(TreeInput[] inputs, IReadOnlyList<Ensemble> ensembles)
    {
        (Inputs, Ensembles, _walkers) = (inputs, ensembles, new EnsembleWalker?[ensembles.Count]);
        foreach (IGrouping<(int Input, bool MissingGoesLeft), float> splits in ensembles
            .SelectMany(ensemble => ensemble.Trees).SelectMany(tree => tree.Nodes)
            .Where(node => !node.IsLeaf && inputs[node.Input].Kind != InputKind.Category)
            .GroupBy(node => (node.Input, node.MissingGoesLeft), node => node.Threshold))
        {
            float[] thresholds = [.. splits.Distinct().Order()];
            _ranked[splits.Key] = (thresholds, TestBytes);
            foreach (float[] some in thresholds.Chunk(ThresholdsPerRanking))
            {
                byte missing = splits.Key.MissingGoesLeft ? byte.MinValue : byte.MaxValue;
                Rankings.Add((splits.Key.Input, new InputBinner(inputs[splits.Key.Input], some) { MissingBin = missing }, Allocate(1)));
            }
        }

        Parts = [.. ensembles.Select(ensemble => ensemble.Trees.SelectMany(PartsOf).ToArray())];
        LeafValues.AddRange(new float[FewValues]);
    }

    public TreeInput[] Inputs { get; }

    public IReadOnlyList<Ensemble> Ensembles { get; }

    /// <summary>For each ensemble, one for each tree, or several if it has more leaves than a byte can number.</summary>
    public Part[][] Parts { get; }

    public List<Selection> Selections { get; } = [];

    public List<Lookup> Lookups { get; } = [];

    public List<float> LeafValues { get; } = [];

    /// <summary>The length of a block's test bytes.</summary>
    public int TestBytes { get; private set; }

    /// <summary>The numbers to rank, and the offsets of their ranks.</summary>
    public List<(int Input, InputBinner Binner, int Test)> Rankings { get; } = [];

    /// <summary>
    /// By input, the offset of a category's four test bytes: the level's bit within its byte of a <see cref="BinSet"/> if that byte is
    /// in the lower half, the same for the upper half, the place of that byte in its half, and the level.
    /// </summary>
    public Dictionary<int, int> TestsOfCategory { get; } = [];

    public EnsembleWalker Walker(int index) => _walkers[index] ??= new EnsembleWalker(this, Ensembles[index]);

    /// <summary>The offset of the ranks that a number's split tests, and the last that goes left. Null for a category.</summary>
    public (int Test, int Rank)? RankOf(in TreeNode split)
    {
        if (!_ranked.TryGetValue((split.Input, split.MissingGoesLeft), out (float[] Thresholds, int FirstTest) ranked))
        {
            return null;
        }

        (int ranking, int rank) = Math.DivRem(Array.BinarySearch(ranked.Thresholds, split.Threshold), ThresholdsPerRanking);
        return (ranked.FirstTest + (ranking * Size), rank);
    }

    /// <summary>The offset of the levels that a category's split tests.</summary>
    public int LevelOf(in TreeNode split) => TestsOfCategory[split.Input] + (3 * Size);

    private static ushort OffsetOf(int register) => checked((ushort)(register * Size));

    private int Allocate(int tests) => (TestBytes += tests * Size) - (tests * Size);

    private IEnumerable<Part> PartsOf(Tree tree)
    {
        for (int first = 0; first < (tree.Nodes.Length + 1) / 2; first += LeavesPerPart)
        {
            (int selections, int lookups, int values, int leaf) = (Selections.Count, Lookups.Count, LeafValues.Count, -first);
            LeafValues.Add(0);
            int result = Compile(tree.Nodes, 0, ConstantRegisters, lookups, ref leaf);
            yield return new Part(selections..Selections.Count, lookups..Lookups.Count, values..LeafValues.Count, OffsetOf(result));
        }
    }

    // Returns the register with the subtree's result. It may use those from `free` on. `leaf` counts from the part's first leaf.
    private int Compile(TreeNode[] nodes, int node, int free, int firstLookup, ref int leaf)
    {
        ref readonly TreeNode split = ref nodes[node];
        if (split.IsLeaf)
        {
            if (++leaf is < 1 or > LeavesPerPart)
            {
                return 0;
            }

            LeafValues.Add(split.Value);
            return leaf;
        }

        ushort left = OffsetOf(Compile(nodes, split.Left, free, firstLookup, ref leaf));
        ushort right = OffsetOf(Compile(nodes, split.Left + 1, free + 1, firstLookup, ref leaf));
        if (left == 0 && right == 0)
        {
            return 0;
        }

        if (RankOf(split) is var (ranks, rank))
        {
            Selections.Add(new Selection(ranks, left, right, OffsetOf(free), byte.MaxValue, (byte)rank));
        }
        else
        {
            (int test, byte mask) = TestOfLevels(in split, firstLookup);
            Selections.Add(new Selection(test, right, left, OffsetOf(free), mask, 0));
        }

        return free;
    }

    // A category whose levels fit one byte needs no lookup.
    private (int Test, byte Mask) TestOfLevels(in TreeNode split, int firstLookup)
    {
        int tests = TestsOfCategory.TryGetValue(split.Input, out int known) ? known : TestsOfCategory[split.Input] = Allocate(4);
        if (Inputs[split.Input].Levels.Length < 8)
        {
            return (tests, (byte)split.LeftLevels[0]);
        }

        if (Lookups.Count - firstLookup == _lookupTests.Count)
        {
            _lookupTests.Add(Allocate(1));
        }

        Lookups.Add(new Lookup(split.LeftLevels, tests, _lookupTests[Lookups.Count - firstLookup]));
        return (Lookups[^1].Target, byte.MaxValue);
    }

    /// <summary>target = (test &amp; mask) ≤ limit ? low : high. The first four are offsets of a block's bytes.</summary>
    public readonly record struct Selection(int Test, ushort Low, ushort High, ushort Target, byte Mask, byte Limit);

    /// <summary>Makes the test byte at <paramref name="Target"/> zero unless the row's level is in the set.</summary>
    public readonly record struct Lookup(BinSet Levels, int Category, int Target);

    /// <summary>Its lookups come before its selections, which leave each row's place among its values in the result's register.</summary>
    public readonly record struct Part(Range Selections, Range Lookups, Range Values, int Result);
}
