using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Methods;

/// <summary>
/// Wang, Ma and Yuan's Algorithms 4.1 and 4.2: the steered penalty from the objective's noisy values alone. G is the mean of
/// (F(x + μv, ξ) − F(x, ξ))/μ·v over standard normal directions v (4.7), a gradient of f smoothed over a radius μ.
/// </summary>
internal sealed class ZerothOrder(Problem problem, MethodSettings settings, ulong seed, long steps)
    : SteeredPenalty(problem, settings, seed, steps, batch: problem is NetworkProblem ? 64 : 1)
{
    private const long DirectionStream = -4;

    private readonly double _mu = settings.Positive("mu", problem is NetworkProblem ? 0.1 : 0.02);
    private readonly int _directions = settings.Count("directions", 64);

    public override string? Objection => NeedsSmallModel;

    // Only the constraints are ever asked for gradients.
    protected override IOracle Adapt(IOracle oracle) =>
        Problem is PlainProblem { ConstraintsAreValuesOnly: true } ? new DifferencingOracle(oracle, _mu) : oracle;

    protected override async ValueTask<double[]> EstimateGradientAsync(Measurement at)
    {
        int[] wanted = Measurement.Support(Problem.Weigh(1, [], at.Sums));
        var draws = new CounterRng(Seed, Step, DirectionStream);
        double[] gradient = new double[X.Length], v = new double[X.Length];
        for (int i = 0; i < _directions; i++)
        {
            double[] shifted = [.. X];
            for (int j = 0; j < v.Length; j++)
            {
                shifted[j] += _mu * (v[j] = draws.Normal());
            }

            Reply reply = await AskAsync(new Query(shifted, Sample(BatchSize, i)) { Previous = X, Wanted = wanted });
            double rise = Problem.Evaluate(shifted, reply.Sums).Objective - Problem.Evaluate(X, reply.PreviousSums).Objective;
            Vectors.Blend(1, gradient, rise / (_mu * _directions), v);
        }

        return gradient;
    }
}
