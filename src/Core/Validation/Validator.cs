using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>The sums that a model would have on new rows that are as many, and as mixed, as the <see cref="HeldOutRows"/>.</summary>
internal sealed record ValidationEstimate(double[] Sums)
{
    /// <summary>Each held-out bucket's sums, where the plan needs them.</summary>
    public double[][] ByBucket { get; init; } = [];

    /// <summary>A second estimate of the same sums, if there is one. Each requirement is judged by whichever is worse for it.</summary>
    public double[] Alternative { get; init; } = [];

    /// <summary>Saves or restores one that may not have been made yet.</summary>
    public static ValidationEstimate? SaveOrLoad(Archive archive, string name, ValidationEstimate? estimate)
    {
        double[] sums = archive.Values($"{name}.sums", estimate?.Sums ?? []);
        double[] buckets = archive.Values<double>($"{name}.buckets", [.. (estimate?.ByBucket ?? []).SelectMany(bucket => bucket)]);
        double[] alternative = archive.Values($"{name}.alternative", estimate?.Alternative ?? []);
        return !archive.Restoring ? estimate
            : sums is [] ? null
            : new(sums) { ByBucket = [.. buckets.Chunk(sums.Length)], Alternative = alternative };
    }

    /// <summary>The sums that a requirement is judged by.</summary>
    public double[] SumsFor(CompiledRequirement compiled) =>
        Alternative is not []
            && compiled.Value(compiled.Rates.Evaluate(Alternative)) - compiled.Value(compiled.Rates.Evaluate(Sums)) is var more
        && (compiled.Requirement.IsCap ? more > 0 : more < 0) ? Alternative : Sums;

    /// <summary>The estimate of a nearby model, whose sums these are.</summary>
    public ValidationEstimate MovedTo(double[] sums) =>
        this with { Sums = sums, Alternative = [.. Alternative.Select((sum, i) => sum + sums[i] - Sums[i])] };
}

/// <summary>
/// Estimates how a job's models will do on new rows, from training rows that the scoring model was not fitted to.
/// See docs/guarantees.md.
/// </summary>
internal abstract class Validator(HeldOutRows rows)
{
    public HeldOutRows Rows => rows;

    /// <param name="parameters">The model.</param>
    /// <param name="trainingSums">Its sums on the training rows.</param>
    /// <param name="shards">The training rows.</param>
    /// <param name="cancellation">Stops it.</param>
    public abstract ValueTask<ValidationEstimate> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation);

    /// <summary>For each fold, a model like this one that has not seen the rows which the fold holds out.</summary>
    public abstract Model[] FoldModels(double[] parameters);

    /// <summary>The sums of some held-out rows, and of each of their buckets if the plan needs those.</summary>
    protected async ValueTask<ValidationEstimate> MeasureAsync(
        Func<RowSelection, IOracle> oracleOn, RowSelection selection, double[] point, CancellationToken cancellation)
    {
        List<double[]> byBucket = [];
        foreach (int bucket in rows.Plan.NeedsReplicates ? selection.EachBucket : [])
        {
            byBucket.Add((await oracleOn(new RowSelection(1 << bucket)).AskAsync(new Query(point), cancellation)).Sums);
        }

        return new((await oracleOn(selection).AskAsync(new Query(point), cancellation)).Sums) { ByBucket = [.. byBucket] };
    }
}
