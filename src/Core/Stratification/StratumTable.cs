using DistOpt.Core.Regression;

namespace DistOpt.Core.Stratification;

/// <summary>The rows that agree on the label and on every key. Each rate is a ratio of sums over strata.</summary>
/// <param name="Label">The class, or <see cref="Unlabelled"/>.</param>
/// <param name="Groups">For each group column, the index of its value's name.</param>
/// <param name="Conditions">For each comparison, whether it holds.</param>
/// <param name="Decisions">For each decision column, the class that it names.</param>
internal sealed record Stratum(int Label, int[] Groups, bool[] Conditions, int[] Decisions)
{
    /// <summary>The label of rows that have none yet. They count only in the rates that need no label.</summary>
    public const int Unlabelled = -1;
}

/// <summary>The labels as the user spells them.</summary>
/// <param name="Names">By class index. Of two classes, the positive one is the second.</param>
/// <param name="Positive">The positive class's index; among more than two classes, null unless the user named one.</param>
internal sealed record Classes(IReadOnlyList<string> Names, int? Positive)
{
    /// <summary>Set in a regression, which has no names, and whose labelled rows are all of one class.</summary>
    public Link? Link { get; init; }

    public int Count => Link is null ? Names.Count : 1;

    public static Classes OfRegression(Link link) => new([], null) { Link = link };
}

/// <summary>The strata that occur in a data set, in an order that does not depend on the order of its rows.</summary>
/// <param name="Classes">The labels.</param>
/// <param name="Keys">What the strata tell apart.</param>
/// <param name="GroupNames">For each group column, its values' names, sorted.</param>
/// <param name="Strata">The strata.</param>
internal sealed record StratumTable(
    Classes Classes, StratificationKeys Keys, IReadOnlyList<IReadOnlyList<string>> GroupNames, IReadOnlyList<Stratum> Strata)
{
    /// <summary>The groups that are known only by probability.</summary>
    public IReadOnlyList<string> Memberships { get; init; } = [];

    /// <summary>
    /// How many combinations of those groups there are; 1 with none. A row is stored in the first of so many consecutive strata, and
    /// counts in each of them by its probability.
    /// </summary>
    public int Profiles { get; init; } = 1;
}

/// <summary>How many rows each stratum has in one part of a data set, and their total weight (the count, without weights).</summary>
internal sealed record StratumCounts(long[] Rows, double[] Weights)
{
    /// <summary>Where prices vary by row: each stratum's total of weight times the price of the row's mistake.</summary>
    public double[]? Prices { get; init; }

    /// <summary>Each stratum's total of squared weights, where it has been measured.</summary>
    public double[]? SquaredWeights { get; init; }

    /// <summary>With memberships p that is Σw²p, and this is Σ(wp)².</summary>
    public double[]? SquaredShares { get; init; }

    /// <summary>Likewise its total of weight times price squared.</summary>
    public double[]? SquaredPrices { get; init; }

    public long TotalRows => Rows.Sum();
}
