using DistOpt.Core.Rates;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>
/// Estimates how a job's models will do on new rows, from training rows that the scoring model was not fitted to. It may need steps
/// of its own first. See docs/validation.md.
/// </summary>
internal abstract class Validator : ICheckpointable
{
    /// <summary>The share of the training rows that the estimates rest on.</summary>
    public abstract double Coverage { get; }

    /// <summary>
    /// About how many standard errors worse its values are than the model's own. <see cref="ValidationSlack"/> allows for it.
    /// </summary>
    public virtual double Pessimism => 0;

    public virtual bool IsReady => true;

    /// <param name="isLate">Whether time is up, so that it should finish as soon as it can.</param>
    /// <param name="shards">The training rows.</param>
    /// <param name="cancellation">Stops the step, and leaves the state undefined.</param>
    public virtual ValueTask StepAsync(bool isLate, IShardExecutor shards, CancellationToken cancellation) => default;

    /// <summary>The sums that the model would have on as many new rows as there are training rows in each stratum.</summary>
    /// <param name="parameters">The model.</param>
    /// <param name="trainingSums">Its sums on the training rows.</param>
    /// <param name="shards">The training rows.</param>
    /// <param name="cancellation">Stops it.</param>
    public abstract ValueTask<double[]> EstimateAsync(
        double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation);

    /// <summary>Outputs like those that the model would give to new rows, with their labels.</summary>
    public abstract ValueTask<ScoreSample> SampleAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation);

    /// <summary>Rates of the training rows, rewritten to give their validation values from the sums that a learner measures.</summary>
    public abstract GroupRates ValidationRates(GroupRates rates);

    public virtual void SaveOrLoad(Archive archive)
    {
    }
}

/// <summary>Requirements that a fit is to meet at their validation values.</summary>
internal sealed record ValidationBounds(CompiledRequirement[] Requirements, Validator Validator)
{
    public IEnumerable<CompiledRequirement> ForLearner() =>
        Requirements.Select(requirement => requirement with { Rates = Validator.ValidationRates(requirement.Rates) });
}
