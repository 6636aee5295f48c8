using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Learners;

/// <summary>What a job asks of its learners.</summary>
/// <param name="Problem">The objective and the requirements as stated, on the training rows.</param>
/// <param name="Method">The method of the constrained fits.</param>
/// <param name="Seed">The key of every random draw.</param>
/// <param name="Steps">The most steps of a constrained fit, if the user gave a number.</param>
/// <param name="UnseenFeatures">The features that stand for categories which no training row has.</param>
internal sealed record LearningTask(RateProblem Problem, MethodSpec Method, ulong Seed, long? Steps, IReadOnlyList<int> UnseenFeatures);

/// <summary>Makes every fit of a job: the constrained ones, the baseline and the trials of the conflict search.</summary>
internal sealed class LearnerFactory(LearningTask task)
{
    private const long MostTrialSteps = 3000;

    private readonly NetworkView _view = new(task.Problem.Architecture, task.Problem.Layout.Strata, task.Problem.Sums);

    /// <summary>Whether a miss says something of the requirements. A paper's method may only have been badly tuned.</summary>
    public bool UsesDefaultMethod => task.Method.Name == MethodSpec.Auto.Name;

    /// <summary>The job's method under these requirements. Throws <see cref="InputException"/> if it cannot take them.</summary>
    public Learner Constrained(CompiledRequirement[] requirements, double[]? start = null)
    {
        RateProblem problem = task.Problem.With(requirements, start);
        if (!UsesDefaultMethod)
        {
            return new GradientLearner(MethodCatalog.Create(task.Method, problem, task.Seed, task.Steps), _view);
        }

        return task.Method.Settings.Count == 0
            ? Auto(problem, task.Steps)
            : throw new InputException("method: auto has no settings. Remove them, or name another method.");
    }

    public Learner Unconstrained() => Auto(task.Problem.With([]), steps: null);

    /// <summary>A fit that only has to show whether some of the requirements can be met together.</summary>
    public Learner ConflictTrial(CompiledRequirement[] requirements) =>
        Auto(task.Problem.With(requirements), task.Steps <= MostTrialSteps ? task.Steps : null);

    /// <summary>
    /// The model of a learner's parameters. The weights of unseen categories are whatever the start or a method's noise left
    /// there, so they are cleared.
    /// </summary>
    public Model ModelOf(double[] parameters)
    {
        float[] weights = Array.ConvertAll(parameters, value => (float)value);
        foreach (int feature in task.UnseenFeatures)
        {
            weights.AsSpan(task.Problem.Architecture.WeightsOf(feature)).Clear();
        }

        return Array.TrueForAll(weights, float.IsFinite)
            ? new Network(task.Problem.Architecture, weights)
            : throw new InputException(
                $"Method {task.Method.Name} diverged before it found a model. Give it a smaller step, or use method: auto.");
    }

    /// <summary>How near the parameters are to a stationary point of the stated problem, by this many full passes.</summary>
    public ValueTask<Stationarity> MeasureStationarityAsync(
        double[] parameters, int passes, IShardExecutor shards, CancellationToken cancellation) =>
        Stationarity.MeasureAsync(task.Problem, new ShardOracle(shards, _view), parameters, passes, cancellation: cancellation);

    private GradientLearner Auto(RateProblem problem, long? steps) =>
        new(new AutoMethod(problem, task.Seed, steps), _view) { HasRequirementMultipliers = true };
}
