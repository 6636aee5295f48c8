using DistOpt.Core.Models;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>How one target is boosted. Hessians and gains are in rows of mean weight, under the log loss.</summary>
internal readonly record struct TreeHyperparameters()
{
    // Beyond this many rows, and this many of the rarest class, one slice validates as well as folds would.
    private const int MostRowsForFolds = 200_000;
    private const int MostRareRowsForFolds = 8000;

    private const int LeastLeaves = 6;
    private const int MostLeaves = 31;
    private const double MostRisingRate = 0.2;

    public int MostTrees { get; init; } = 2000;

    /// <summary>Boosting stops after this many trees that do not lower the held-out loss; null to grow them all.</summary>
    public int? Patience { get; init; } = 10;

    /// <summary>The share of a constant's held-out loss that a tree must remove to count as lowering it.</summary>
    public double Tolerance { get; init; } = 1e-5;

    public int Leaves { get; init; } = MostLeaves;

    public int Depth { get; init; } = 8;

    /// <summary>A leaf is split in the same round as the best one if it gains at least this share as much.</summary>
    public double ShareOfBestGain { get; init; } = 0.25;

    /// <summary>The first tree's.</summary>
    public double LearningRate { get; init; } = 0.1;

    /// <summary>What each tree adds to the learning rate.</summary>
    public double RateRise { get; init; }

    public double L2 { get; init; } = 1;

    /// <summary>A leaf needs the Hessian of this many average rows.</summary>
    public double LeafRows { get; init; } = 10;

    public double LeastGain { get; init; } = 1e-3;

    /// <summary>The share of the inputs that each node may split on.</summary>
    public double InputShare { get; init; } = 0.5;

    /// <summary>The label's folds. Where the user gives the number of trees, folds only validate, so fewer will do.</summary>
    public static Folds FoldsFor(ModelSpec spec, long rows, long rowsOfRarestClass) =>
        rows > MostRowsForFolds && rowsOfRarestClass > MostRareRowsForFolds ? Folds.OneSlice : Folds.Covering(spec.Trees is null ? 8 : 4);

    /// <summary>A target's folds. Each of them holds out all the rows of one or more of the label's.</summary>
    public static Folds FoldsFor(Target target, Folds ofLabel) => target.IsLabel || ofLabel == Folds.OneSlice ? ofLabel : Folds.Covering(4);

    public static TreeHyperparameters For(Target target, ModelSpec spec, long rows, Folds folds)
    {
        // Few rows support only few leaves, of which the smallest must still be able to split.
        var defaults = new TreeHyperparameters { Leaves = (int)Math.Clamp(Math.Sqrt(rows) / 5, LeastLeaves, MostLeaves) };
        defaults = defaults with { LeafRows = Math.Clamp(rows / 30.0, 1, defaults.LeafRows) };
        return target.IsLabel ? defaults.ForLabel(spec, folds) : defaults.ForOtherEstimate(folds);
    }

    public double RateOfTree(int index) => Math.Max(LearningRate, Math.Min(LearningRate + (index * RateRise), MostRisingRate));

    private TreeHyperparameters ForLabel(ModelSpec spec, Folds folds)
    {
        // With no limit on the depth, the order of the splits decides more, so it is kept nearer to best first at the cost of rounds.
        TreeHyperparameters shaped =
            spec.Leaves is { } leaves ? this with { Leaves = leaves, Depth = Tree.MostDepth, ShareOfBestGain = 0.5 } : this;
        return spec switch
        {
            { Trees: { } trees } =>
                shaped with { MostTrees = trees, Patience = null, InputShare = 1, LearningRate = spec.LearningRate ?? LearningRate },
            { LearningRate: { } rate } =>
                shaped with { LearningRate = rate, Patience = (int)Math.Ceiling(1 / Math.Min(rate, LearningRate)) },
            _ when folds == Folds.OneSlice => shaped,

            // A noisy label is learnt in few trees, which should be small steps. A clean one needs many, and the mean over the folds
            // cancels the roughness of larger steps.
            _ => shaped with { LearningRate = 0.06, RateRise = 0.003, Tolerance = 5e-5 },
        };
    }

    // These estimates only move the threshold, so they can be rougher. A small group's rows are found only by small leaves.
    private TreeHyperparameters ForOtherEstimate(Folds folds) => this with
    {
        MostTrees = 100,
        LearningRate = folds == Folds.OneSlice ? 0.3 : 0.15,
        Patience = folds == Folds.OneSlice ? 4 : 6,
        Tolerance = 1e-4,
        Leaves = Math.Max((Leaves + 1) / 2, 4),
        LeafRows = Math.Min(LeafRows, 5),
        LeastGain = 1,
        Depth = 6,
        InputShare = 0.7,
    };
}
