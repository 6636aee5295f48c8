using DistOpt.Core.Regression;
using DistOpt.Core.Trees;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features;

/// <summary>The scale on which another model's score is corrected.</summary>
internal enum BaseScale
{
    /// <summary>The column is no base score.</summary>
    None,
    Logit,
    Amount,
    Log,
}

internal static class BaseScales
{
    /// <summary>A probability is held this far from 0 and 1, so that a correction can still move it.</summary>
    public const double LeastProbability = 1e-6;

    // By scale, from Logit.
    private static readonly NumberRule[] Rules =
    [
        new("base score", 0, 1, "Give the other model's probability of the positive class, from 0 to 1."),
        new("base score", -1e18, 1e18, "Give the other model's prediction."),
        new("base score", double.Epsilon, 1e18, "Give the other model's prediction, which a deviance needs above 0."),
    ];

    public static double Apply(this BaseScale scale, double value) => scale switch
    {
        BaseScale.Logit when Math.Clamp(value, LeastProbability, 1 - LeastProbability) is var p => Math.Log(p / (1 - p)),
        BaseScale.Log => Math.Log(value),
        _ => value,
    };

    /// <summary>The column whose feature is the score in a model's own units. For classes it is centred, and the model adds that.</summary>
    /// <param name="scale">Not None.</param>
    /// <param name="name">The column.</param>
    /// <param name="sample">Some of its cells.</param>
    /// <param name="link">A regression's.</param>
    public static NumberColumn Fit(this BaseScale scale, string name, double[] sample, Link? link)
    {
        double center = link is null ? Ensemble.Round(sample.Average(value => scale.Apply(value))) : scale.Apply(link.Center);
        return new(name, IsDate: false, center, link?.Unit ?? 1, HasMissing: false, Lenient: false) { Base = scale };
    }

    /// <summary>Throws <see cref="InputException"/> unless the cell is a score. A row without one has no decision.</summary>
    public static void Check(this BaseScale scale, RecordBatch batch, int row, double cell, Table table, string column) =>
        Rules[scale - BaseScale.Logit].Require(batch, row, cell, table, column);
}
