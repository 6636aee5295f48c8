using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Deep;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;

namespace DistOpt.Torch;

/// <summary>Trains modules with a <see cref="Solver"/>.</summary>
public static class TorchSolver
{
    /// <summary>
    /// Trains a problem's module in this process, from its present weights and in evaluation mode, and leaves the answer in it.
    /// </summary>
    /// <param name="solver">
    /// Its method is <c>auto</c>, <c>msvr</c>, <c>squared-hinge</c> or <c>spider</c>. Here <c>auto</c> takes the settings <c>step</c>,
    /// which is the learning rate, and <c>batch</c>.
    /// </param>
    /// <param name="problem">The module, the objective and the constraints.</param>
    /// <param name="cancellation">Stops early, with the answer so far.</param>
    /// <exception cref="InputException">A setting is unknown or out of range, or libtorch is not installed.</exception>
    public static Solution Train(this Solver solver, TorchProblem problem, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(solver);
        ArgumentNullException.ThrowIfNull(problem);
        var stated = TensorProblem.Of(problem);

        // A local oracle answers at once, so nothing here waits.
        Solution solution = solver
            .SolveAsync(stated, new LocalOracle([stated.Shard]), spec => Create(spec, stated, solver), cancellation)
            .GetAwaiter().GetResult();
        stated.Shard.Parameters.Write([.. solution.X]);
        return solution;
    }

    private static Method Create(MethodSpec spec, TensorProblem problem, Solver solver)
    {
        var settings = new MethodSettings(spec);
        var schedule = DeepSchedule.For(
            problem.Rows,
            solver.Steps,
            (int)Math.Min(settings.Size("batch", DeepSchedule.UsualBatch), problem.Rows),
            settings.Positive("step", DeepSchedule.UsualLearningRate));
        if (!spec.IsAuto)
        {
            return MethodCatalog.Create(DeepDefaults.Complete(spec, schedule, problem), problem, solver.Seed, schedule.Steps);
        }

        settings.RefuseUnknown();
        return new DeepMethod(problem, new InequalityPenalty(problem), solver.Seed, schedule);
    }
}
