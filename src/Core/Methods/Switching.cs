using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods;

/// <summary>
/// The switching subgradient method (Huang and Lin): step along the objective's subgradient where g = maxₖ gₖ ≤ εₜ, and
/// otherwise along the constraint's. g is exact (Algorithm 1) or a mini-batch mean (Algorithm 2); ηₜ and εₜ are static
/// (Case I) or fall together (Case II); and ε = 0 suits a strongly convex constraint (Theorem B.1).
/// </summary>
internal sealed class Switching(Problem problem, MethodSettings settings, ulong seed, long steps)
    : PaperMethod(problem, settings, seed, steps)
{
    private readonly double _epsilon = settings.NonNegative("epsilon", 1e-5);
    private readonly int _batch = settings.Size("batch", MethodSettings.All);
    private readonly int _constraintBatch = settings.Size("constraint_batch", MethodSettings.All);
    private readonly StepSizeSchedule _eta = StepSizeSchedule.Read(settings, 0.1, Decay.None, steps);

    protected override async ValueTask IterateAsync()
    {
        double eta = _eta.At(Step), epsilon = _epsilon * eta / _eta.Initial;

        // Algorithm 2 needs the subgradient's rows to be independent of the value's.
        (MiniBatch values, MiniBatch gradient) = (Sample(_constraintBatch), Sample(_batch, draw: 1));
        Func<double[], Mix[]> expected = values == gradient ? Mix.ObjectiveAndLargest : _ => [];
        Measurement at = await MeasureAsync(new Query(X, values), expected);

        bool nearlyFeasible = Mix.Largest(at.Constraints) <= epsilon;
        Mix mix = nearlyFeasible ? Mix.OfObjective : Mix.OfLargest(at.Constraints);
        double[][] zeta = await SubgradientsAsync(at with { Query = at.Query with { Batch = gradient } }, [mix]);

        if ((nearlyFeasible || _epsilon == 0) && Step >= (_eta.Decay == Decay.None ? 0 : Steps / 2))
        {
            RandomIterate.Enter(Step, eta, X);
        }

        Descend(eta, zeta[0], mix);
    }
}
