using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Methods.Subproblems;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// Wang, Ma and Yuan's penalty method for a noisy objective under exact equalities. Algorithm 3.1 raises ρ by at least τ and
/// steers it; Algorithm 2.1 then takes a random number of prox-linear steps on f + ρ‖c‖:
/// x ← argmin Gᵀ(u − x) + ρ‖c(x) + J(x)(u − x)‖ + ‖u − x‖²/(2γ), with γ = 1/(L_g + ρ·L_J) and L_g = L_J = 1/step.
/// </summary>
internal class SteeredPenalty(Problem problem, MethodSettings settings, ulong seed, long steps, int batch = 64)
    : PaperMethod(problem, settings, seed, steps, TangentMargin)
{
    private const long LengthStream = -3;

    // A job's features are standardised, so its losses curve gently.
    private readonly double _step = settings.Positive("step", problem is NetworkProblem ? 2 : 0.2);
    private readonly double _xi = settings.Fraction("xi", 0.5);
    private readonly double _tau = settings.Positive("tau", 1);
    private readonly int _innerSteps = settings.Count("inner_steps", steps / 20);
    private readonly int[]? _constraintSums = problem.SumsOf([.. Enumerable.Range(0, problem.Inequalities + problem.Equalities)]);
    private double _rho = settings.Positive("penalty", 1);
    private int _stepsLeft;

    public override string? Objection => NeedsSubgradients ?? NeedsSmallModel;

    protected int BatchSize { get; } = settings.Size("batch", batch);

    protected string? NeedsSmallModel => NeedsFewConstraints ?? PenaltyModel.Objection(Problem, MostGradients);

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _rho = archive.Value("rho", _rho);
        _stepsLeft = archive.Value("stepsLeft", _stepsLeft);
    }

    protected override async ValueTask IterateAsync()
    {
        // Constraints are exact. Their pass leaves out the objective's sums, whose rows may be an endless supply of noise.
        var query = new Query(X) { Wanted = Problem is PlainProblem and not ICompositional ? _constraintSums : null };
        Measurement at = await MeasureAsync(query, values => Mix.Each(values)[1..]);
        double[][] jacobian = await SubgradientsAsync(at, Mix.Each(at.Constraints)[1..]);
        double[] gradient = await EstimateGradientAsync(at);
        var model =
            new PenaltyModel(Problem, new Linearisation(X, at.Constraints, [gradient, .. jacobian]), PenaltyNorm.Euclidean);
        if (!model.IsFinite)
        {
            Stop = StopReason.Diverged;
            return;
        }

        if (_stepsLeft == 0)
        {
            _rho = model.Steer(_rho + _tau, model.Theta(), _xi, _tau);
            _stepsLeft = 1 + new CounterRng(Seed, Step, LengthStream).Below(_innerSteps);
        }

        double gamma = _step / (1 + _rho);
        double[] multipliers = model.ProximalStep(_rho, gamma).Multipliers;
        Descend(gamma, model.Tangent.Lagrangian(multipliers), new Mix(1, multipliers[..at.Constraints.Length]));
        _stepsLeft--;
    }

    /// <summary>G: the mean of a batch of the objective's stochastic gradients.</summary>
    protected virtual ValueTask<double[]> EstimateGradientAsync(Measurement at) =>
        SubgradientOnAsync(at, Sample(BatchSize), Mix.OfObjective);
}
