using DistOpt.Core.Models;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>How one target is boosted. Hessians and gains are in rows of mean weight, under the log loss.</summary>
internal readonly record struct TreeHyperparameters()
{
    // Beyond this many rows, and this many of the rarest class, one slice validates as well as folds would.
    private const int MostRowsForFolds = 200_000;
    private const int MostRareRowsForFolds = 8000;
    private const int MostRowsForEightFolds = 2000;

    private const int LeastLeaves = 6;
    private const int MostLeaves = 31;

    public int MostTrees { get; init; } = 2000;

    /// <summary>Boosting stops after this many trees that do not lower the held-out loss; null to grow them all.</summary>
    public int? Patience { get; init; } = 10;

    /// <summary>The share of a constant's held-out loss that a tree must remove to count as lowering it.</summary>
    public double Tolerance { get; init; } = 1e-5;

    public int Leaves { get; init; } = MostLeaves;

    public int Depth { get; init; } = 6;

    /// <summary>A leaf is split in the same round as the best one if it gains at least this share as much.</summary>
    public double ShareOfBestGain { get; init; } = 0.25;

    public double LearningRate { get; init; } = 0.1;

    public double L2 { get; init; } = 1;

    /// <summary>A leaf needs the Hessian of this many average rows.</summary>
    public double LeafRows { get; init; } = 20;

    public double LeastGain { get; init; } = 1e-3;

    /// <summary>The share of the inputs that each node may split on.</summary>
    public double InputShare { get; init; } = 0.4;

    public static Folds FoldsFor(long rows, long rowsOfRarestClass) =>
        rows > MostRowsForFolds && rowsOfRarestClass > MostRareRowsForFolds
            ? Folds.OneSlice
            : Folds.Covering(rows > MostRowsForEightFolds ? 4 : 8);

    public static TreeHyperparameters For(Target target, ModelSpec spec, long rows)
    {
        // Few rows support only few leaves, of which the smallest must still be able to split.
        var defaults = new TreeHyperparameters { Leaves = (int)Math.Clamp(Math.Sqrt(rows) / 5, LeastLeaves, MostLeaves) };
        defaults = defaults with { LeafRows = Math.Clamp(rows / 30.0, 1, defaults.LeafRows) };
        if (!target.IsLabel)
        {
            // These estimates only move the threshold, so they can be rougher.
            int leaves = Math.Max((defaults.Leaves + 1) / 2, 4);
            return defaults with { MostTrees = 100, Patience = 4, Tolerance = 1e-4, LearningRate = 0.3, Leaves = leaves, LeastGain = 1 };
        }

        // With no limit on the depth, the order of the splits decides more, so it is kept nearer to best first at the cost of rounds.
        return defaults with
        {
            ShareOfBestGain = spec.Leaves is null ? defaults.ShareOfBestGain : 0.5,
            MostTrees = spec.Trees ?? defaults.MostTrees,
            Patience = spec.Trees is null ? (int)Math.Ceiling(1 / Math.Min(spec.LearningRate ?? 1, defaults.LearningRate)) : null,
            Leaves = spec.Leaves ?? defaults.Leaves,
            Depth = spec.Leaves is null ? defaults.Depth : Tree.MostDepth,
            LearningRate = spec.LearningRate ?? defaults.LearningRate,
            InputShare = spec.Trees is null ? defaults.InputShare : 1,
        };
    }
}
