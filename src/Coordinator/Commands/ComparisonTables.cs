using System.Globalization;
using DistOpt.Coordinator.Terminal;
using DistOpt.Experiments;

namespace DistOpt.Coordinator.Commands;

/// <summary>
/// What <c>reproduce</c> prints for one problem: the results, the cost of reaching one objective, and the tuning.
/// A method that ran on several seeds shows their means.
/// </summary>
internal static class ComparisonTables
{
    public static void Write(Comparison comparison, Output output)
    {
        (Instance instance, IReadOnlyList<Run> runs) = comparison;
        output.Line();
        if (instance.Name.Length > 0 || instance.Note is not null)
        {
            output.Line(instance.Name.Length > 0 ? $"{instance.Name}. {instance.Note}".Trim() : instance.Note!);
        }

        string[] paper = runs.Any(run => run.MethodConfig.Paper is not null) ? ["Paper"] : [];
        string[] feasible = runs.Any(run => run.MethodConfig.Seeds > 1) ? ["Feasible seeds"] : [];
        var results = new TextTable(
        [
            "Method", "Objective", "Violation", "Stationarity", "Steps", "Passes", "CPU s",
            .. runs[0].Figures.Select(figure => figure.Name), .. feasible, .. paper,
        ]);
        var costs = new TextTable(["Passes / CPU s to a feasible", .. comparison.Levels.Select(level => Text(level, "G4"))]);
        foreach (Run[] seeds in comparison.ByMethod)
        {
            Run run = seeds[0];
            Run? failed = Array.Find(seeds, one => one.Stop is StopReason.Diverged or StopReason.InfeasibleStationary);
            double Mean(Func<Sample, double?> value) => seeds.Average(one => value(one.End) ?? double.NaN);
            results.Add(
            [
                run.MethodConfig.Label + (failed is null ? "" : $" [{failed.Stop}]"),
                Text(Mean(end => end.Objective), "G5"),
                Small(Mean(end => end.Violation)),
                run.End.Stationarity is null ? "" : Small(Mean(end => end.Stationarity)),
                Text(Mean(end => end.Step), "N0"),
                Text(Mean(end => end.DataPasses), "N0"),
                Text(Mean(end => end.CpuSeconds), "F2"),
                .. run.Figures.Select((_, i) => Text(seeds.Average(one => one.Figures[i].Value), "G4")),
                .. feasible.Select(_ => $"{seeds.Count(one => one.End.Violation == 0)} of {seeds.Length}"),
                .. paper.Select(_ => run.MethodConfig.Paper ?? ""),
            ]);
            costs.Add([run.MethodConfig.Label, .. comparison.Levels.Select(level => Cost(run.Reached(level)))]);
        }

        results.WriteTo(output);
        if (comparison.Levels.Length > 0)
        {
            output.Line();
            costs.WriteTo(output);
        }

        WriteTuning([.. comparison.ByMethod.Select(seeds => seeds[0])], output);
    }

    private static void WriteTuning(IReadOnlyList<Run> runs, Output output)
    {
        if (runs.Any(run => run.Settings.Length > 0))
        {
            var tuning = new TextTable("Method", "Settings", $"Grid, each tried for 1/{Runner.TrialShare} of the steps")
            {
                TextColumns = 3,
            };
            foreach (Run run in runs)
            {
                tuning.Add(run.MethodConfig.Label, run.Settings, string.Join("; ", run.MethodConfig.Grid));
            }

            output.Line();
            tuning.WriteTo(output);
        }
    }

    private static string Cost(Sample? at) =>
        at is { } cost ? $"{Text(cost.DataPasses, "N0")} / {Text(cost.CpuSeconds, "F2")}" : "not reached";

    private static string Small(double value) => value == 0 ? "0" : Text(value, "0.0e+0");

    private static string Text(double value, string format) => value.ToString(format, CultureInfo.InvariantCulture);
}
