using DistOpt.Core.Problems;

namespace DistOpt.Experiments;

/// <summary>A run's values at its latest full pass, and its cost so far. The passes leave out those of monitoring.</summary>
internal readonly record struct Sample(
    long Step, double DataPasses, double CpuSeconds, double Objective, double Violation, double? Stationarity = null);

/// <summary>One method's run on one problem, after tuning.</summary>
/// <param name="MethodConfig">The method.</param>
/// <param name="Settings">The settings that it ran with.</param>
/// <param name="X">Its answer.</param>
/// <param name="Stop">Why it stopped.</param>
/// <param name="End">Its whole cost, with the answer's values from a full pass of their own.</param>
internal sealed record Run(MethodConfig MethodConfig, string Settings, double[] X, StopReason Stop, Sample End)
{
    /// <summary>The full passes that only recorded values and looked for the best point.</summary>
    public long MonitorPasses { get; init; }

    public double[] Multipliers { get; init; } = [];

    /// <summary>Each constraint's value at the answer: see <see cref="Evaluation"/>.</summary>
    public double[] Constraints { get; init; } = [];

    /// <summary>The iterates' values, thinned.</summary>
    public IReadOnlyList<Sample> Curve { get; init; } = [];

    /// <summary>Each feasible point that was better than all before it.</summary>
    public IReadOnlyList<Sample> Records { get; init; } = [];

    public (string Name, double Value)[] Figures { get; init; } = [];

    /// <summary>The cost at which the run first held a feasible point this good, or null.</summary>
    public Sample? Reached(double objective) =>
        Records.Where(record => record.Objective <= objective).Cast<Sample?>().FirstOrDefault();
}

/// <summary>The runs on one problem.</summary>
internal sealed record Comparison(Instance Instance, IReadOnlyList<Run> Runs)
{
    /// <summary>The objectives at which costs are compared: the goal, and the least that every run reached.</summary>
    public double[] Levels => Instance.Goal is not { } goal ? [] : Common > goal ? [Common, goal] : [goal];

    /// <summary>The runs of each method and variant, one for each seed.</summary>
    public IEnumerable<Run[]> ByMethod => Runs.GroupBy(run => run.MethodConfig.Label, (_, seeds) => seeds.ToArray());

    // A run that never improved on its first feasible point is left out, or the level would be the start's objective.
    private double Common =>
        Runs.Where(run => run.Records.Count > 1).Select(run => run.Records[^1].Objective).DefaultIfEmpty(double.NaN).Max();
}
