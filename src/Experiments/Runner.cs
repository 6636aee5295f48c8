using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;

namespace DistOpt.Experiments;

/// <summary>
/// Tunes and runs methods on one problem. Every method's grid gets the same trial: a tenth of its steps for each entry.
/// </summary>
internal sealed class Runner(Instance instance, CancellationToken cancellation)
{
    public const int TrialShare = 10;

    private const int CurvePoints = 300;

    private readonly (Problem Problem, IOracle Oracle) _judge = instance.Truth ?? (instance.Problem, instance.Oracle);

    private static double CpuSeconds => Environment.CpuUsage.TotalTime.TotalSeconds;

    /// <summary>Runs a method to its end, as for the fit that an experiment starts from.</summary>
    public static PaperMethod Fit(
        Problem problem, IOracle oracle, MethodConfig config, CancellationToken cancellation, Action<PaperMethod>? afterStep = null)
    {
        PaperMethod method = Create(problem, config);
        Wait(method.RunAsync(oracle, () => afterStep?.Invoke(method), cancellation));
        cancellation.ThrowIfCancellationRequested();
        return method;
    }

    /// <summary>Throws <see cref="InputException"/> if the method or its settings do not suit the problem.</summary>
    public void Validate(MethodConfig config) => Create(instance.Problem, config);

    /// <summary>Tunes the method on its first seed, then runs it on each.</summary>
    public Run[] Run(MethodConfig config)
    {
        string settings = $"{Tune(config)} {config.Settings}".Trim();
        return [.. Enumerable.Range(0, config.Seeds).Select(i => Run(config with { Seed = config.Seed + (ulong)i }, settings))];
    }

    private Run Run(MethodConfig config, string settings)
    {
        List<Sample> curve = [], records = [];
        List<(int Index, double[] Point)> marks = [];
        double started = CpuSeconds;
        long seen = 0;
        PaperMethod method = Fit(instance.Problem, instance.Oracle, config with { Settings = settings }, cancellation, Watch);
        double spent = CpuSeconds - started;

        foreach ((int index, double[] point) in marks)
        {
            curve[index] = curve[index] with { Stationarity = StationarityAt(point) };
        }

        double[] x = method.Answer;
        Evaluation values = Evaluate(x);
        var end = new Sample(method.Step, OwnPasses(method), spent, values.Objective, values.Violation, StationarityAt(x));
        return new Run(config, settings, x, method.Stop, end)
        {
            MonitorPasses = method.MonitorPasses,
            Multipliers = method.Multipliers,
            Constraints = values.Constraints,
            Curve = [.. curve, end],
            Records = records,
            Figures = instance.Figures(x),
        };

        void Watch(PaperMethod running)
        {
            Sample Now(double objective, double violation) =>
                new(running.Step, OwnPasses(running), CpuSeconds - started, objective, violation);
            if (running.Best.IsFeasible && (records.Count == 0 || running.Best.Objective < records[^1].Objective))
            {
                records.Add(Now(running.Best.Objective, 0));
            }

            // Points are spaced evenly in the root of the step, which suits a logarithmic axis.
            double progress = Math.Sqrt((double)running.Step / running.Steps);
            if (running.Checks > seen && running.Stop == StopReason.None && progress * CurvePoints >= curve.Count)
            {
                curve.Add(Now(running.CheckedObjective, running.CheckedViolation));
                if (progress * instance.StationarityPoints > marks.Count)
                {
                    marks.Add((curve.Count - 1, running.X));
                }
            }

            seen = running.Checks;
        }
    }

    private static double OwnPasses(PaperMethod method) => method.DataPasses - method.MonitorPasses;

    private static PaperMethod Create(Problem problem, MethodConfig config)
    {
        // An experiment's answer is one of the method's own iterates.
        Dictionary<string, string> values = new() { ["bisections"] = "0" };
        foreach (string[] pair in config.Settings.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(word => word.Split('=', 2)))
        {
            values[pair[0]] = pair[^1];
        }

        return MethodCatalog.Create(new MethodSpec(config.Method, values), problem, config.Seed, config.Steps);
    }

    // Experiments run in this process, where an oracle answers at once.
    private static void Wait(Task task) => task.GetAwaiter().GetResult();

    private static T Wait<T>(Task<T> task) => task.GetAwaiter().GetResult();

    // The entry whose trial ends feasible with the least objective, or else least violating; the first among equals.
    private string Tune(MethodConfig config) => config.Grid.MinBy(entry =>
    {
        long? steps = (config.Steps + TrialShare - 1) / TrialShare;
        MethodConfig trial = config with { Settings = $"{entry} {config.Settings}", Steps = steps };
        Evaluation values = Evaluate(Fit(instance.Problem, instance.Oracle, trial, cancellation).Answer);
        return double.IsNaN(values.Violation + values.Objective)
            ? (double.PositiveInfinity, 0)
            : (values.Violation, values.Objective);
    }) ?? "";

    private Evaluation Evaluate(double[] x) =>
        _judge.Problem.Evaluate(x, Wait(_judge.Oracle.AskAsync(new Query(x), cancellation).AsTask()).Sums);

    private double? StationarityAt(double[] x) => instance.StationarityPasses == 0 ? null : Wait(Stationarity.MeasureAsync(
        _judge.Problem, _judge.Oracle, x, instance.StationarityPasses, instance.Moduli.Objective,
        instance.Moduli.Constraints, cancellation).AsTask()).Value;
}
