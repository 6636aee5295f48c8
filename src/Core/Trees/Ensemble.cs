using DistOpt.Core.State;

namespace DistOpt.Core.Trees;

/// <summary>One estimate for a row: a bias plus the value of its leaf in each tree.</summary>
internal sealed record Ensemble(float Bias, IReadOnlyList<Tree> Trees)
{
    /// <summary>
    /// Values are multiples of this, and so a mean over up to eight ensembles is a multiple of 2⁻¹⁶. Sums of those that stay
    /// under 256 are exact in float32, so every runtime gets the same estimate in whatever order it adds the trees.
    /// </summary>
    private const double Resolution = 1.0 / (1 << 13);

    /// <summary>An input whose value is added last: another model's score.</summary>
    public int? Addend { get; init; }

    public long Nodes => Trees.Sum(tree => (long)tree.Nodes.Length);

    public static float Round(double value) => (float)(Math.Round(value / Resolution) * Resolution) + 0f;

    /// <summary>The mean of ensembles that share their bias.</summary>
    public static Ensemble Mean(IReadOnlyList<Ensemble> members) =>
        members[0] with { Trees = [.. members.SelectMany(member => member.Trees).Select(tree => tree.Scaled(1f / members.Count))] };

    /// <summary>Saves some ensembles, or restores them.</summary>
    public static Ensemble[] SaveOrLoad(Archive archive, string name, Ensemble[] ensembles)
    {
        Tree[] trees = [.. ensembles.SelectMany(ensemble => ensemble.Trees)];
        float[] biases = archive.Values($"{name}.biases", Array.ConvertAll(ensembles, ensemble => ensemble.Bias));
        int[] counts = archive.Values($"{name}.counts", Array.ConvertAll(ensembles, ensemble => ensemble.Trees.Count));
        int[] sizes = archive.Values($"{name}.sizes", Array.ConvertAll(trees, tree => tree.Nodes.Length));
        TreeNode[] nodes = archive.Values<TreeNode>($"{name}.nodes", [.. trees.SelectMany(tree => tree.Nodes)]);
        if (!archive.Restoring)
        {
            return ensembles;
        }

        (int node, int first) = (0, 0);
        trees = Array.ConvertAll(sizes, size => new Tree(nodes[node..(node += size)]));
        return [.. biases.Zip(counts, (bias, count) => new Ensemble(bias, trees[first..(first += count)]))];
    }
}
