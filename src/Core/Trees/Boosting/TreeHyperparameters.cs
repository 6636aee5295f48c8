using DistOpt.Core.Models;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>How one target is boosted. Hessians and gains are in rows of mean weight, under the log loss.</summary>
internal readonly record struct TreeHyperparameters()
{
    // Beyond this many rows, and this many of the rarest class, one slice validates as well as folds would.
    private const int MostRowsForFolds = 200_000;
    private const int MostRareRowsForFolds = 8000;

    // With this many rows of the rarest class, times the classes if they are over two, four folds are as accurate as eight.
    private const int RowsForFewerFolds = 2500;
    private const int LeastLeaves = 6;
    private const int MostLeaves = 31;
    private const double MostRisingRate = 0.3;

    public int MostTrees { get; init; } = 2000;

    /// <summary>Boosting stops after this many trees that do not lower the held-out loss; null to grow them all.</summary>
    public int? Patience { get; init; } = 10;

    /// <summary>
    /// The trees kept, over those with the least held-out loss. That loss is one fold's, and the mean of the folds overfits later.
    /// </summary>
    public double Overshoot { get; init; } = 1;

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

    /// <summary>The share of the gain that noise alone would give a split of a category, which is taken off its gain.</summary>
    public double LevelPenalty { get; init; } = 1;

    /// <summary>The share of the inputs that each node may split on.</summary>
    public double InputShare { get; init; } = 0.5;

    /// <summary>A many-valued category is tried in only this share of those nodes, since it wins splits by chance.</summary>
    public double ManyValuedShare { get; init; } = 1;

    /// <summary>The label's folds. Where the user gives the number of trees, folds only validate, so fewer will do.</summary>
    public static Folds FoldsFor(ModelSpec spec, ValidationPlan plan, long rows, long rowsOfRarestClass, int outputs) =>
        rows > MostRowsForFolds && rowsOfRarestClass > MostRareRowsForFolds && !plan.IsByTime
            ? plan.OneFold(1)
            : plan.Folds(spec.Trees is null && rowsOfRarestClass * outputs < RowsForFewerFolds ? 8 : 4);

    /// <summary>The folds of the other stages. Each of them holds out all the rows of one or more of the label's.</summary>
    public static Folds FewerFolds(Folds ofLabel) => ofLabel.Count > 4 ? Folds.Covering(4) : ofLabel;

    public static TreeHyperparameters ForLabel(ModelSpec spec, long rows, Folds folds, TreeInput[] inputs)
    {
        TreeHyperparameters sized = Sized(rows) with { LevelPenalty = 0.6 };

        // With no limit on the depth, the order of the splits decides more, so it is kept nearer to best first at the cost of rounds.
        TreeHyperparameters shaped =
            spec.Leaves is { } leaves ? sized with { Leaves = leaves, Depth = Tree.MostDepth, ShareOfBestGain = 0.5 } : sized;
        return spec switch
        {
            { Trees: { } trees } =>
                shaped with { MostTrees = trees, Patience = null, InputShare = 1, LearningRate = spec.LearningRate ?? sized.LearningRate },
            { LearningRate: { } rate } =>
                shaped with { LearningRate = rate, Patience = (int)Math.Ceiling(1 / Math.Min(rate, sized.LearningRate)) },
            _ when folds.Count == 1 => shaped,

            _ => Averaged(shaped, rows, spec.Leaves, inputs.Count(input => input.IsManyValued) / Math.Max(inputs.Length, 1.0)),
        };
    }

    /// <summary>These estimates only move the threshold, so they can be rougher.</summary>
    public static TreeHyperparameters ForOtherEstimate(long rows, Folds folds) => Small(rows) with
    {
        MostTrees = 100,
        LearningRate = folds.Count == 1 ? 0.3 : 0.15,
        Patience = folds.Count == 1 ? 4 : 6,
        Tolerance = 1e-4,
        LeastGain = 1,
    };

    /// <summary>
    /// Fine trees close a gap on their own rows long before they do on new ones. But a small group's rows are found only by small leaves.
    /// </summary>
    public static TreeHyperparameters ForCorrection(long rows, long rowsOfSmallestGroup)
    {
        double leafRows = Math.Clamp(Math.Min(rows / 300.0, rowsOfSmallestGroup / 20.0), Small(rows).LeafRows, 40);
        int leaves = rowsOfSmallestGroup < rows / 50 ? Small(rows).Leaves : Math.Max(Sized(rows).Leaves / 3, 4);
        return Small(rows) with { LearningRate = 0.4, Leaves = leaves, LeafRows = leafRows };
    }

    public double RateOfTree(int index) => Math.Max(LearningRate, Math.Min(LearningRate + (index * RateRise), MostRisingRate));

    // The mean over the folds cancels the roughness of each, so these trees are more random than a lone ensemble's. A noisy label is
    // learnt in few trees, which should be small steps, and a clean one needs many, so the rate rises. Numbers do best with small trees.
    // The more of the inputs are many-valued categories, the more of the signal lies in small cells of them, which need large trees.
    private static TreeHyperparameters Averaged(TreeHyperparameters shaped, long rows, int? leaves, double manyValued) => shaped with
    {
        Leaves = leaves ?? Math.Max((int)(shaped.Leaves * (0.5 + (4 * manyValued))), LeastLeaves),
        Depth = Math.Max(shaped.Depth, 16),
        LearningRate = Math.Clamp(Math.Sqrt(rows) / 1200, 0.05, 0.15),
        RateRise = 0.006,
        Tolerance = 5e-5,
        Overshoot = 1.2,
        LeafRows = Math.Min(shaped.LeafRows, 5),
        LevelPenalty = shaped.LevelPenalty * (1 - (0.8 * manyValued)),
        ManyValuedShare = 0.4,
    };

    // Few rows support only few leaves, of which the smallest must still be able to split.
    private static TreeHyperparameters Sized(long rows) =>
        new() { Leaves = (int)Math.Clamp(Math.Sqrt(rows) / 5, LeastLeaves, MostLeaves), LeafRows = Math.Clamp(rows / 30.0, 1, 10) };

    private static TreeHyperparameters Small(long rows) => Sized(rows) with
    {
        Leaves = Math.Max((Sized(rows).Leaves + 1) / 2, 4),
        LeafRows = Math.Min(Sized(rows).LeafRows, 5),
        Depth = 6,
        InputShare = 0.7,
    };
}
