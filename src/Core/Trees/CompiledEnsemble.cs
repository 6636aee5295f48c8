namespace DistOpt.Core.Trees;

/// <summary>
/// An ensemble as a flat list of selections between bytes, which <see cref="EnsembleScorer"/> runs with no branch on a node's kind.
/// Each distinct comparison and each level of a category is one bit of a row's test bytes. A tree's selections run from its leaves up,
/// and leave each row the number of its leaf.
/// </summary>
internal sealed class CompiledEnsemble
{
    public const int BitsPerByte = 8;

    /// <summary>The first registers hold their own numbers, as constants. The rest hold the results of subtrees.</summary>
    public const int ConstantRegisters = 256;

    public const int Registers = ConstantRegisters + Tree.MostDepth + 2;

    // Number 0 stands for the leaves of a large tree's other parts, and adds nothing.
    private const int LeavesPerPart = ConstantRegisters - 1;

    private readonly TreeInput[] _inputs;
    private readonly Dictionary<Comparison, (int Byte, int Mask)> _bitOfComparison = [];

    public CompiledEnsemble(Ensemble ensemble, TreeInput[] inputs)
    {
        _inputs = inputs;
        foreach (Tree tree in ensemble.Trees)
        {
            int leaves = (tree.Nodes.Length + 1) / 2;
            for (int first = 0; first < leaves; first += LeavesPerPart)
            {
                int firstValue = LeafValues.Count, leaf = -first;
                LeafValues.Add(0);
                int result = Compile(tree.Nodes, 0, ConstantRegisters, ref leaf);
                Parts.Add(new Part(Selections.Count, OffsetOf(result), firstValue));
            }
        }
    }

    public List<Selection> Selections { get; } = [];

    public List<float> LeafValues { get; } = [];

    /// <summary>One for each tree, or several if it has more leaves than a byte can number.</summary>
    public List<Part> Parts { get; } = [];

    /// <summary>How many test bytes a row has.</summary>
    public int TestBytes { get; private set; }

    public List<TestByte> ComparisonBytes { get; } = [];

    /// <summary>By input, the first of the test bytes in which a row's level is the one bit that is set.</summary>
    public Dictionary<int, int> FirstByteOfCategory { get; } = [];

    public static int BytesOf(TreeInput category) => (category.Levels.Length / BitsPerByte) + 1;

    private static ushort OffsetOf(int register) => checked((ushort)(register * InputBlock.Size));

    // Returns the register with the subtree's result. It may use those from `free` on. `leaf` counts from the part's first leaf.
    private int Compile(TreeNode[] nodes, int node, int free, ref int leaf)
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

        int left = Compile(nodes, split.Left, free, ref leaf);
        int right = Compile(nodes, split.Left + 1, free + 1, ref leaf);
        if (left == 0 && right == 0)
        {
            return 0;
        }

        if (_inputs[split.Input].Kind == InputKind.Category)
        {
            SelectByLevel(in split, left, right, free);
        }
        else
        {
            Select(BitOf(new Comparison(split.Input, split.Threshold, split.MissingGoesLeft)), left, right, free);
        }

        return free;
    }

    // A selection for each byte that holds some of the levels. All but the last keep their result clear of `left`.
    private void SelectByLevel(in TreeNode split, int left, int right, int target)
    {
        int bytes = BytesOf(_inputs[split.Input]);
        if (FirstByteOfCategory.TryAdd(split.Input, TestBytes))
        {
            TestBytes += bytes;
        }

        int first = FirstByteOfCategory[split.Input];
        BinSet levels = split.LeftLevels;
        (int Byte, int Mask) pending = (first, 0);
        for (int i = 0; i < bytes; i++)
        {
            int mask = (byte)(levels[i / sizeof(uint)] >> (i % sizeof(uint) * BitsPerByte));
            if (mask != 0 && pending.Mask != 0)
            {
                Select(pending, left, right, target + 1);
                right = target + 1;
            }

            pending = mask != 0 ? (first + i, mask) : pending;
        }

        Select(pending, left, right, target);
    }

    private (int Byte, int Mask) BitOf(Comparison comparison)
    {
        if (_bitOfComparison.TryGetValue(comparison, out (int Byte, int Mask) known))
        {
            return known;
        }

        if (ComparisonBytes is [] or [.., { Bits.Count: BitsPerByte }])
        {
            ComparisonBytes.Add(new TestByte(TestBytes++, []));
        }

        (int index, List<Comparison> bits) = ComparisonBytes[^1];
        bits.Add(comparison);
        return _bitOfComparison[comparison] = (index, 1 << (bits.Count - 1));
    }

    private void Select((int Byte, int Mask) test, int left, int right, int target) =>
        Selections.Add(new Selection(test.Byte * InputBlock.Size, OffsetOf(left), OffsetOf(right), OffsetOf(target), (byte)test.Mask));

    /// <summary>target = (test &amp; mask) ≠ 0 ? left : right. Each is the offset of a block's bytes.</summary>
    public readonly record struct Selection(int Test, ushort Left, ushort Right, ushort Target, byte Mask);

    /// <param name="End">Where its selections end. They start at the end of the part before.</param>
    /// <param name="Result">The offset of the register that then numbers each row's leaf.</param>
    /// <param name="FirstValue">Where the value of its leaf 0 is.</param>
    public readonly record struct Part(int End, int Result, int FirstValue);

    /// <summary>Its bit is set for the rows that go left.</summary>
    public readonly record struct Comparison(int Input, float Threshold, bool MissingGoesLeft);

    /// <summary>Up to eight comparisons, from the lowest bit.</summary>
    public readonly record struct TestByte(int Index, List<Comparison> Bits);
}
