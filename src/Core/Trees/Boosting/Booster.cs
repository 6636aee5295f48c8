using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Gradient boosting of one target (Friedman, 2001), with Newton steps. The members grow side by side, a tree each in a step, and stop
/// together when their loss on the rows that they hold out no longer falls.
/// </summary>
internal sealed class Booster(BoostingPlan plan) : ICheckpointable
{
    private readonly GrowthRounds _rounds = new(plan);
    private readonly List<Tree>[] _trees = Array.ConvertAll(plan.Members, _ => new List<Tree>());

    // The held-out loss before each tree and after the last.
    private double[] _losses = [];

    public Target Target => plan.Target;

    public bool IsFinished { get; private set; } = Array.TrueForAll(plan.Directions, direction => direction is null);

    public int TreesGrown => _trees[0].Count;

    /// <summary>The trees that each member keeps: those up to the least held-out loss.</summary>
    public int TreesKept => plan.Settings.Patience is null || _losses is [] ? TreesGrown : Array.IndexOf(_losses, _losses.Min());

    /// <summary>The share of the held-out loss of a constant that the trees remove. For a squared loss this is R².</summary>
    public double Explained => _losses is [> 0, ..] ? 1 - (_losses[TreesKept] / _losses[0]) : 0;

    /// <summary>The member that held nothing out, if there is one, and otherwise the mean of the members.</summary>
    public Ensemble Final() =>
        plan.Members is [.., Folds.None] ? Kept(_trees[^1]) : Ensemble.Mean(Array.ConvertAll(_trees, Kept));

    /// <summary>The member that held out a slice of the rows.</summary>
    public Ensemble HoldingOut(int slice) => Kept(_trees[slice / plan.Folds.Width]);

    public void Stop() => IsFinished = true;

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        GrownTree[] grown = plan.Table.Shards == 1
            ? await new GrowWholeTreesTask(plan.Key, TreesGrown) { Restart = Restart }.RunAsync(shards, cancellation)
            : await _rounds.GrowAsync(TreesGrown, Restart, shards, cancellation);
        _losses = _losses is [] ? [grown.Sum(member => member.LossBefore)] : _losses;
        if (Array.TrueForAll(grown, member => member.Tree.Nodes is [_]))
        {
            IsFinished = true;
            return;
        }

        for (int m = 0; m < grown.Length; m++)
        {
            _trees[m].Add(grown[m].Tree);
        }

        _losses = [.. _losses, grown.Sum(member => member.LossAfter)];
        IsFinished = TreesGrown >= plan.Settings.MostTrees || HasStalled();
    }

    public void SaveOrLoad(Archive archive)
    {
        IsFinished = archive.Value("finished", IsFinished);
        _losses = archive.Values("losses", _losses);
        for (int m = 0; m < _trees.Length; m++)
        {
            int[] sizes = archive.Values<int>($"sizes{m}", [.. _trees[m].Select(tree => tree.Nodes.Length)]);
            TreeNode[] nodes = archive.Values<TreeNode>($"nodes{m}", [.. _trees[m].SelectMany(tree => tree.Nodes)]);
            for (int t = 0, start = 0; archive.Restoring && t < sizes.Length; start += sizes[t++])
            {
                _trees[m].Add(new Tree(nodes[start..(start + sizes[t])]));
            }
        }
    }

    private Ensemble Kept(List<Tree> trees) => new(plan.Target.Bias, trees[..TreesKept]);

    private StartBoostingTask Restart() => new(plan, Array.ConvertAll(_trees, trees => new Ensemble(plan.Target.Bias, [.. trees])));

    private bool HasStalled() =>
        plan.Settings.Patience is { } patience && _losses.Length > patience
        && _losses[^patience..].Min() >= _losses[..^patience].Min() - (patience * plan.Settings.Tolerance * _losses[0]);
}
