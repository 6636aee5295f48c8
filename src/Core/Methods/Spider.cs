using DistOpt.Core.Estimators;
using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// 3S-Econ (Liu and Xu, Algorithm 3.1): subgradient steps on a smoothed exact penalty,
/// x ← x − αₖ·(ζ_f + β·Proj_[0,1](u/ν)·ζ_g), where u is SPIDER's estimate of g = maxₖ gₖ.
/// With <c>batch: all</c> it is the deterministic version, q = 1.
/// </summary>
internal sealed class Spider : PaperMethod
{
    private readonly double _beta;
    private readonly double _nu;
    private readonly int _batch;
    private readonly int _bigBatch;
    private readonly int _period;
    private readonly StepSizeSchedule _alpha;
    private readonly SpiderEstimator _estimator = new();
    private double[] _previous = [];

    public Spider(Problem problem, MethodSettings settings, ulong seed, long steps)
        : base(problem, settings, seed, steps)
    {
        _beta = settings.Positive("beta", 10);
        _nu = settings.Positive("nu", 1e-5);
        _batch = settings.Size("batch", RootOfRows);
        _bigBatch = settings.Size("big_batch", MethodSettings.All);
        bool deterministic = Sample(_batch).IsAll;
        _period = settings.Count("period", deterministic ? 1 : RootOfRows);
        _alpha = StepSizeSchedule.Read(settings, 0.01, deterministic ? Decay.None : Decay.Sqrt, steps);
        AdaptiveSteps = AdamW.Read(settings, problem.Dimension);
    }

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _previous = archive.Values("previous", _previous);
        archive.Part("estimator", _estimator);
    }

    protected override async ValueTask IterateAsync()
    {
        Query query = Sample(_batch).IsAll ? new Query(X)
            : Step % _period == 0 ? new Query(X, Sample(_bigBatch))
            : new Query(X, Sample(_batch)) { Previous = _previous };
        Measurement at = await MeasureAsync(query, Mix.ObjectiveAndLargest, _estimator.Update);

        double weight = _beta * Math.Clamp(Mix.Largest(at.Constraints) / _nu, 0, 1);
        Mix[] mixes = weight > 0 ? Mix.ObjectiveAndLargest(at.Constraints) : [Mix.OfObjective];
        double[][] zeta = await SubgradientsAsync(at, mixes);
        Vectors.Blend(1, zeta[0], weight, zeta[^1]);

        double alpha = _alpha.At(Step, _period);
        RandomIterate.Enter(Step, alpha, X);
        _previous = X;
        Descend(alpha, zeta[0], weight > 0 ? Mix.OfLargest(at.Constraints, weight) with { Objective = 1 } : Mix.OfObjective);
    }
}
