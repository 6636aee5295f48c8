using System.Globalization;
using DistOpt.Core.Custom;
using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Nonlinear;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;

namespace DistOpt;

/// <summary>Solves a constrained problem of your own. The same problem and seed give the same solution.</summary>
/// <param name="method"><c>auto</c>, which has nothing to tune, or another of <see cref="Methods"/>.</param>
public sealed class Solver(string method)
{
    private const int StationarityPasses = 1000;

    /// <summary>The methods' names.</summary>
    public static IReadOnlyList<string> Methods { get; } = [.. MethodCatalog.Names, MethodSpec.Auto.Name];

    /// <summary>The method's name.</summary>
    public string Method { get; } = method ?? throw new ArgumentNullException(nameof(method));

    /// <summary>The method's settings, numbers or words, under the keys of a job file: <c>["beta"] = 10</c>.</summary>
    public IDictionary<string, object> Settings { get; } = new Dictionary<string, object>();

    /// <summary>The most steps to take; null for the method's default.</summary>
    public long? Steps { get; init; }

    /// <summary>The key of every random draw.</summary>
    public ulong Seed { get; init; }

    /// <summary>Whether to spend up to a thousand more passes on <see cref="Solution.Stationarity"/>.</summary>
    public bool MeasureStationarity { get; init; }

    /// <summary>For stationarity: a ρ above zero for which adding (ρ/2)‖x‖² makes every function convex.</summary>
    public double WeakConvexity { get; init; } = 1;

    /// <summary>Hears of each full pass that the method checks.</summary>
    public IProgress<SolverProgress>? Progress { get; init; }

    /// <summary>Receives the method's whole state every <see cref="CheckpointEvery"/> steps, and when the run is cancelled.</summary>
    public Action<byte[]>? SaveCheckpoint { get; init; }

    /// <summary>The steps between checkpoints.</summary>
    public long CheckpointEvery { get; init; } = 100;

    /// <summary>
    /// A checkpoint to go on from, or null. Give the same problem, start, settings and seed, and the solution is that of an unbroken run.
    /// </summary>
    public byte[]? ResumeFrom { get; init; }

    /// <summary>Solves a problem in this process.</summary>
    /// <param name="problem">The functions.</param>
    /// <param name="start">The first iterate, which need not be feasible.</param>
    /// <param name="within">A set to stay in.</param>
    /// <param name="cancellation">Stops early, with the answer so far.</param>
    /// <exception cref="InputException">A setting is unknown or out of range, or the method cannot take the problem.</exception>
    public Solution Solve(
        OptimizationProblem problem,
        IReadOnlyList<double> start,
        FeasibleSet? within = null,
        CancellationToken cancellation = default) =>
        SolveShards([problem], start, within, cancellation);

    /// <summary>Solves the sum of several shards' problems in this process, measuring large shards on several threads.</summary>
    /// <param name="shards">Each shard's part of every function.</param>
    /// <param name="start">The first iterate, which need not be feasible.</param>
    /// <param name="within">A set to stay in.</param>
    /// <param name="cancellation">Stops early, with the answer so far.</param>
    /// <exception cref="InputException">A setting is unknown or out of range, or the method cannot take the problem.</exception>
    public Solution SolveShards(
        IReadOnlyList<OptimizationProblem> shards,
        IReadOnlyList<double> start,
        FeasibleSet? within = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(shards);

        // A local oracle answers at once, so nothing here waits.
        return SolveAsync(FunctionShard.InProcess(shards), start, within, cancellation, shards[0].Objective.Composition)
            .GetAwaiter().GetResult();
    }

    internal async Task<Solution> SolveAsync(
        IOracle oracle, IReadOnlyList<double> start, FeasibleSet? within, CancellationToken cancellation, Composition? composition = null)
    {
        ArgumentNullException.ThrowIfNull(start);
        if (start.Count == 0 || !start.All(double.IsFinite))
        {
            throw new InputException("The start needs one or more finite coordinates.");
        }

        Problem problem = await FunctionShard.DescribeAsync(oracle, [.. start], within?.For(start.Count), composition);
        return await SolveAsync(problem, oracle, spec => Create(spec, problem), cancellation);
    }

    /// <summary>Runs the method that <paramref name="create"/> makes, with this solver's progress, checkpoints and cancellation.</summary>
    internal async Task<Solution> SolveAsync(
        Problem problem, IOracle oracle, Func<MethodSpec, Method> create, CancellationToken cancellation)
    {
        if (Steps <= 0 || CheckpointEvery <= 0 || !(WeakConvexity > 0))
        {
            throw new InputException("Steps, CheckpointEvery and WeakConvexity must be above zero.");
        }

        var spec = new MethodSpec(
            Method,
            Settings.ToDictionary(pair => pair.Key, pair => Convert.ToString(pair.Value, CultureInfo.InvariantCulture) ?? ""));
        Method run = create(spec);
        await RunAsync(run, new SolverCheckpoint(spec, run), oracle, cancellation);

        double[] x = run.Answer;
        Reply reply = await oracle.AskAsync(new Query(x), CancellationToken.None);
        Evaluation values = problem.Evaluate(x, reply.Sums);
        Stationarity? stationarity = MeasureStationarity && !cancellation.IsCancellationRequested
            ? await Stationarity.MeasureAsync(
                problem, oracle, x, StationarityPasses, WeakConvexity, WeakConvexity, CancellationToken.None)
            : null;
        return new Solution
        {
            X = x,
            Objective = values.Objective,
            Constraints = values.Constraints,
            Violation = values.Violation,
            Multipliers = run.Multipliers,
            Stationarity = stationarity?.Value,
            StopReason = run.Stop,
            Steps = run.Step,
            DataPasses = run.DataPasses,
        };
    }

    private Method Create(MethodSpec spec, Problem problem)
    {
        if (!spec.IsAuto)
        {
            return MethodCatalog.Create(spec, problem, Seed, Steps);
        }

        return spec.Settings.Count == 0
            ? NonlinearMethod.For(problem, Seed, Steps)
            : throw new InputException("Method 'auto' has no settings. Remove them, or name another method.");
    }

    private async Task RunAsync(Method run, SolverCheckpoint checkpoint, IOracle oracle, CancellationToken cancellation)
    {
        if (ResumeFrom is not null)
        {
            checkpoint.Restore(ResumeFrom);
        }

        long reported = run.Checks;
        await run.RunAsync(oracle, AfterStep, cancellation);
        if (run.Stop == StopReason.None)
        {
            SaveCheckpoint?.Invoke(checkpoint.Save());
            await run.FinishAsync(StopReason.Cancelled, oracle, CancellationToken.None);
        }

        void AfterStep()
        {
            if (run.Checks > reported)
            {
                reported = run.Checks;
                Progress?.Report(new SolverProgress
                {
                    Steps = run.Step,
                    DataPasses = run.DataPasses,
                    Objective = run.CheckedObjective,
                    Violation = run.CheckedViolation,
                });
            }

            if (run.Step % CheckpointEvery == 0)
            {
                SaveCheckpoint?.Invoke(checkpoint.Save());
            }
        }
    }
}
