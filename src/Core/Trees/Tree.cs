namespace DistOpt.Core.Trees;

/// <summary>A split or a leaf.</summary>
internal readonly struct TreeNode
{
    /// <summary>The left child, which the right one follows; 0 in a leaf.</summary>
    public int Left { get; init; }

    public int Input { get; init; }

    /// <summary>A number goes left if it is at most this.</summary>
    public float Threshold { get; init; }

    public bool MissingGoesLeft { get; init; }

    /// <summary>The levels of a category that go left. Level 0 is never among them.</summary>
    public BinSet LeftLevels { get; init; }

    /// <summary>What a leaf adds to the score.</summary>
    public float Value { get; init; }

    /// <summary>The training rows that reach a leaf.</summary>
    public int Rows { get; init; }

    public bool IsLeaf => Left == 0;
}

/// <summary>A regression tree. The root is the first node, and children come after their parent.</summary>
internal sealed class Tree(TreeNode[] nodes)
{
    public const int MostLeaves = 4096;
    public const int MostDepth = 64;

    public TreeNode[] Nodes => nodes;

    public Tree Scaled(float factor) => new(Array.ConvertAll(nodes, node => node with { Value = factor * node.Value }));
}
