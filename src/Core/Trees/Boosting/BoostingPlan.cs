using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>All that decides some ensembles' trees, besides the rows.</summary>
/// <param name="Key">Tells this plan's state on a shard from another's.</param>
/// <param name="Table">The inputs and their bins.</param>
/// <param name="Target">What is estimated; null where another task sets the gradients before each tree.</param>
/// <param name="Units">How gradients are rounded.</param>
/// <param name="Folds">The folds.</param>
/// <param name="Members">The ensembles that are grown side by side, each by the fold that it holds out.</param>
/// <param name="Seed">The key of every random draw.</param>
internal sealed record BoostingPlan(
    string Key, BinnedTable Table, Target? Target, Quantization Units, Folds Folds, int[] Members, ulong Seed)
{
    public required TreeHyperparameters Settings { get; init; }

    /// <summary>For each input: 1 or -1 if the estimate must be monotone in it, 0 if it is free, null if it is barred.</summary>
    public required int?[] Directions { get; init; }

    public Binning Binning => Table.Binning;

    public SplitFinder Finder => field ??= new SplitFinder(Binning, Units, Settings, Directions);
}
