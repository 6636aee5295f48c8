using DistOpt.Core.Sampling;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Gradient boosting of one target (Friedman, 2001), with Newton steps. The members grow side by side, a tree each in a step, and stop
/// together when their loss on the rows that they hold out no longer falls.
/// </summary>
internal sealed class Booster(BoostingPlan plan, BinnedTable table, TreeHyperparameters settings, int?[] directions, long rows)
    : ICheckpointable
{
    private readonly SplitFinder _finder = new(plan.Binning, plan.Units, settings, directions);
    private readonly List<Tree>[] _trees = Array.ConvertAll(plan.Members, _ => new List<Tree>());

    // The held-out loss before each tree and after the last.
    private double[] _losses = [];

    // The next trees' root histograms, which came with the last round of the trees before.
    private MemberReply[]? _roots;

    public Target Target => plan.Target;

    public bool IsFinished { get; private set; } = Array.TrueForAll(directions, direction => direction is null);

    public int TreesGrown => _trees[0].Count;

    /// <summary>The trees that each member keeps: those up to the least held-out loss.</summary>
    public int TreesKept => settings.Patience is null || _losses is [] ? TreesGrown : Array.IndexOf(_losses, _losses.Min());

    /// <summary>The share of the held-out loss of a constant that the trees remove. For a squared loss this is R².</summary>
    public double Explained => _losses is [> 0, ..] ? 1 - (_losses[TreesKept] / _losses[0]) : 0;

    public Ensemble Member(int index) => new(plan.Target.Bias, _trees[index][..TreesKept]);

    public void Stop() => IsFinished = true;

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        MemberReply[] roots =
            _roots ?? await AskAsync(Array.ConvertAll(plan.Members, _ => new MemberRequest([], [0])), shards, cancellation);
        _roots = null;
        _losses = _losses is [] ? [roots.Sum(root => root.HeldOutLoss)] : _losses;
        var growers = new TreeGrower[roots.Length];
        ParallelLoop.For(roots.Length, m => growers[m] = BeginTree(m, roots[m].Histograms[0]), cancellation);
        MemberRequest[] requests = await GrowAsync(growers, shards, cancellation);
        if (!Array.Exists(growers, grower => grower.HasSplits))
        {
            IsFinished = true;
            return;
        }

        TreeNode[][] trees = Array.ConvertAll(growers, grower => grower.Finish(settings.LearningRate * plan.Target.StepScale));
        int[] next = TreesGrown + 1 < settings.MostTrees ? [0] : [];
        requests =
            [.. requests.Zip(trees, (last, nodes) => new MemberRequest(last.Splits, next, Array.ConvertAll(nodes, node => node.Value)))];
        _roots = await AskAsync(requests, shards, cancellation);
        for (int m = 0; m < trees.Length; m++)
        {
            _trees[m].Add(new Tree([.. trees[m].Select((node, n) => node.IsLeaf ? node with { Rows = (int)_roots[m].RowsOf(n) } : node)]));
        }

        _losses = [.. _losses, _roots.Sum(root => root.HeldOutLoss)];
        IsFinished = next is [] || HasStalled();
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

    private bool HasStalled() =>
        settings.Patience is { } patience && _losses.Length > patience
        && _losses[^patience..].Min() >= _losses[..^patience].Min() - (patience * settings.Tolerance * _losses[0]);

    private TreeGrower BeginTree(int member, long[] root)
    {
        long sum = 0;
        foreach (long bin in root.AsSpan(0, plan.Binning.Bins(0)))
        {
            sum += bin;
        }

        double leastHessian = Math.Max(settings.LeafRows * plan.Units.Hessian(sum) / rows, plan.Units.HessianUnit);
        return new TreeGrower(table, _finder, settings, new CounterRng(plan.Seed, TreesGrown, ~member).Next(), root, sum, leastHessian);
    }

    // Returns each tree's last request, which has all its splits.
    private async ValueTask<MemberRequest[]> GrowAsync(TreeGrower[] growers, IShardExecutor shards, CancellationToken cancellation)
    {
        while (true)
        {
            MemberRequest[] requests = Array.ConvertAll(growers, grower => grower.Advance());
            List<(int Member, int Index)> awaited = [];
            for (int m = 0; m < requests.Length; m++)
            {
                for (int i = 0; i < requests[m].Nodes.Length; i++)
                {
                    awaited.Add((m, i));
                }
            }

            if (awaited.Count == 0)
            {
                return requests;
            }

            MemberReply[] replies = await AskAsync(requests, shards, cancellation);
            ParallelLoop.For(awaited.Count, k => Receive(awaited[k].Member, awaited[k].Index), cancellation);

            void Receive(int member, int index) => growers[member].Receive(index, replies[member].Histograms[index]);
        }
    }

    private ValueTask<MemberReply[]> AskAsync(MemberRequest[] requests, IShardExecutor shards, CancellationToken cancellation) =>
        new GrowTask(plan.Key, TreesGrown, plan.Binning.HistogramLength, requests)
        {
            Restart = () => new StartBoostingTask(plan, Array.ConvertAll(_trees, trees => new Ensemble(plan.Target.Bias, [.. trees]))),
        }.RunAsync(shards, cancellation);
}
