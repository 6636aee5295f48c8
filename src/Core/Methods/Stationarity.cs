using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Inner;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Methods.Subproblems;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods;

/// <summary>How near a point is to stationary, and the multipliers that show it. Zero at a KKT point.</summary>
internal sealed record Stationarity(double Value, double[] Multipliers)
{
    private const double DifferencingRadius = 1e-5;

    /// <summary>
    /// Under inequalities: ‖x̂ − x‖, for x̂ = argmin f(y) + ρ_f‖y − x‖² s.t. g(y) + ρ_g‖y − x‖² ≤ 0 (Liu and Xu, §4.2), found by
    /// <paramref name="passes"/> subgradient steps. Under equalities: the larger of min_λ ‖∇f + Jᵀλ‖ and θ (Wang, Ma and Yuan,
    /// Definition 3.2), from one pass.
    /// </summary>
    public static async ValueTask<Stationarity> MeasureAsync(
        Problem problem,
        IOracle oracle,
        double[] x,
        int passes = 200,
        double rhoF = 1,
        double rhoG = 1,
        CancellationToken cancellation = default)
    {
        if (problem.LacksGradients)
        {
            oracle = new DifferencingOracle(oracle, DifferencingRadius);
        }

        if (problem.Equalities > 0)
        {
            return await KktResidualAsync(problem, oracle, x, cancellation);
        }

        var probe = new Probe(problem, x, passes, rhoF, rhoG);
        await probe.RunAsync(oracle, afterStep: null, cancellation);
        cancellation.ThrowIfCancellationRequested();
        return new Stationarity(probe.Distance, probe.Multipliers);
    }

    /// <summary>The measure used under equalities. It suits any smooth problem, and has no floor set by a number of steps.</summary>
    public static async ValueTask<Stationarity> KktResidualAsync(
        Problem problem, IOracle oracle, double[] x, CancellationToken cancellation)
    {
        double[] sums = (await oracle.AskAsync(new Query(x), cancellation)).Sums, constraints = problem.Evaluate(x, sums).Constraints;
        Mix[] mixes = Mix.Each(constraints);
        double[][] gradients = (await oracle.AskAsync(new Query(x) { Weightings = problem.Weigh(mixes, sums) }, cancellation)).Gradients;
        problem.AddDirectGradients(x, mixes, gradients);
        var model = new PenaltyModel(problem, new Linearisation(x, constraints, gradients), PenaltyNorm.Euclidean);
        if (!model.IsFinite)
        {
            return new Stationarity(double.NaN, []);
        }

        // With the violations set to zero, a proximal step is the least-squares residual. Slack keeps a multiplier at zero.
        double[] slack = [.. constraints.Select((value, k) => k < problem.Inequalities ? Math.Min(value, 0) : 0)];
        var feasible = new PenaltyModel(problem, new Linearisation(x, slack, gradients), PenaltyNorm.Euclidean);
        (double[] residual, double[] multipliers) = feasible.ProximalStep(double.PositiveInfinity, 1);
        return new Stationarity(Math.Max(Vectors.Norm(residual), model.Theta()), multipliers[..slack.Length]);
    }

    private sealed class Probe : MeasuringMethod
    {
        private readonly double[] _centre;
        private readonly double _rhoF;
        private readonly double _rhoG;
        private readonly Average _proximalPoint = new();

        public Probe(Problem problem, double[] centre, int steps, double rhoF, double rhoG)
            : base(problem, 0, steps, margin: 0) =>
            (X, _centre, _rhoF, _rhoG) = (centre, centre, rhoF, rhoG);

        public double Distance =>
            new ProximalTerm(_proximalPoint.Value.Length > 0 ? _proximalPoint.Value : X, _centre, 0, 0).Distance;

        protected override async ValueTask AdvanceAsync()
        {
            var term = new ProximalTerm(X, _centre, 2 * _rhoF, 2 * _rhoG);
            Measurement at = await MeasureAsync(new Query(X), Mix.ObjectiveAndLargest);
            double[] constraints = term.AddTo(at.Constraints);
            Mix[] mixes = Mix.ObjectiveAndLargest(constraints);
            double[][] zeta = await SubgradientsAsync(at, mixes);
            term.AddTo(zeta, mixes);

            // A subgradient step, moved back to the largest constraint's tangent if it would cross it.
            double gamma = 2 / (_rhoF * (Step + 2)), square = Vectors.Dot(zeta[^1], zeta[^1]);
            double lambda = square > 0
                ? Math.Max((Mix.Largest(constraints) / gamma) - Vectors.Dot(zeta[0], zeta[^1]), 0) / square
                : 0;
            Vectors.Blend(1, zeta[0], lambda, zeta[^1]);

            // The first steps are sized for curvature ρ_f, and would throw a more curved function far off.
            double size = Math.Min(gamma, 1 / (Math.Sqrt(Step + 1) * Vectors.Norm(zeta[0])));
            Descend(size, zeta[0], lambda > 0 ? Mix.OfLargest(constraints, lambda) with { Objective = 1 } : Mix.OfObjective);
            _proximalPoint.Add(Math.Pow(Step + 1, 3), X);
        }
    }
}
