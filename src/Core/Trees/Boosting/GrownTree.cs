namespace DistOpt.Core.Trees.Boosting;

/// <summary>A member's new tree, and the loss of the rows that it holds out without and with that tree.</summary>
internal sealed record GrownTree(Tree Tree, double LossBefore, double LossAfter)
{
    /// <summary>The tree whose leaves have their counts of rows.</summary>
    public static Tree Counted(TreeNode[] nodes, Func<int, long> rowsOf)
    {
        for (int n = 0; n < nodes.Length; n++)
        {
            nodes[n] = nodes[n].IsLeaf ? nodes[n] with { Rows = (int)rowsOf(n) } : nodes[n];
        }

        return new Tree(nodes);
    }
}
