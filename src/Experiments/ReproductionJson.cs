using System.Text.Json;

namespace DistOpt.Experiments;

/// <summary>The document that <c>reproduce --json</c> prints and <c>runs.json</c> holds. A number that is not finite is null.</summary>
internal static class ReproductionJson
{
    private const int Version = 1;

    public static JsonElement Of(string experiment, IReadOnlyList<Comparison> comparisons) => JsonSerializer.SerializeToElement(
        new { Version, experiment, runs = comparisons.SelectMany(comparison => comparison.Runs, Describe) }, JsonSerializerOptions.Web);

    private static object Describe(Comparison comparison, Run run) => new
    {
        run.MethodConfig.Method,
        run.MethodConfig.Variant,
        problem = comparison.Instance.Name,
        comparison.Instance.Note,
        run.Settings,
        grid = string.Join("; ", run.MethodConfig.Grid),
        run.MethodConfig.Seed,
        stopReason = JsonNamingPolicy.CamelCase.ConvertName(run.Stop.ToString()),
        run.MethodConfig.Paper,
        objective = Finite(run.End.Objective),
        violation = Finite(run.End.Violation),
        stationarity = Finite(run.End.Stationarity ?? double.NaN),
        steps = run.End.Step,
        run.End.DataPasses,
        run.End.CpuSeconds,
        run.MonitorPasses,
        figures = run.Figures.ToDictionary(figure => figure.Name, figure => Finite(figure.Value)),
        reached = comparison.Levels.Select(
            level => new { objective = level, run.Reached(level)?.DataPasses, run.Reached(level)?.CpuSeconds }),
        constraints = run.Constraints.Select(Finite),
        multipliers = run.Multipliers.Select(Finite),
        x = run.X.Select(Finite),
    };

    private static double? Finite(double value) => double.IsFinite(value) ? value : null;
}
