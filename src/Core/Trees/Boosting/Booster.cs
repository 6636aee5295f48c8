using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Gradient boosting of one target (Friedman, 2001), with Newton steps. The members grow side by side, a tree each in a step, and stop
/// together when their loss on the rows that they hold out no longer falls.
/// </summary>
internal sealed class Booster(BoostingPlan plan) : ICheckpointable
{
    private readonly Forest _forest = new(plan);

    // The held-out loss before each tree and after the last.
    private double[] _losses = [];

    public BoostingPlan Plan => plan;

    public bool IsFinished { get; private set; } = Array.TrueForAll(plan.Directions, direction => direction is null);

    public int TreesGrown => _forest.Count;

    /// <summary>The trees that each member keeps: those up to the least held-out loss, and any overshoot.</summary>
    public int TreesKept => plan.Settings.Patience is null || _losses is []
        ? TreesGrown
        : Math.Min((int)(plan.Settings.Overshoot * Array.IndexOf(_losses, _losses.Min())), TreesGrown);

    /// <summary>The share of the held-out loss of a constant that the trees remove. For a squared loss this is R².</summary>
    public double Explained => _losses is [> 0, ..] ? 1 - (_losses[TreesKept] / _losses[0]) : 0;

    /// <summary>
    /// The noise that is left in the target, as a share of what its loss is scaled for. A class's probability says how noisy it is, but an
    /// amount may be known far more closely than its spread.
    /// </summary>
    private double Dispersion => plan.Target!.Kind == TargetKind.Amount && _losses is [> 0, ..] ? _losses.Min() / _losses[0] : 1;

    /// <summary>Each member's ensemble.</summary>
    public Ensemble[] Kept() => _forest.First(TreesKept);

    public void Stop() => IsFinished = true;

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        GrownTree[] grown = await _forest.GrowAsync(_forest.Start, Dispersion, shards, cancellation);
        _losses = _losses is [] ? [grown.Sum(member => member.LossBefore)] : _losses;
        if (Array.TrueForAll(grown, member => member.Tree.Nodes is [_]))
        {
            IsFinished = true;
            return;
        }

        _forest.Add(grown);
        _losses = [.. _losses, grown.Sum(member => member.LossAfter)];
        IsFinished = TreesGrown >= plan.Settings.MostTrees || HasStalled();
    }

    public void SaveOrLoad(Archive archive)
    {
        IsFinished = archive.Value("finished", IsFinished);
        _losses = archive.Values("losses", _losses);
        _forest.SaveOrLoad(archive);
    }

    private bool HasStalled() =>
        plan.Settings.Patience is { } least
        && Math.Max(least, (int)(TreesGrown * (1 - (1 / plan.Settings.Overshoot)))) is var patience && _losses.Length > patience
        && _losses[^patience..].Min() >= _losses[..^patience].Min() - (patience * plan.Settings.Tolerance * Dispersion * _losses[0]);
}
