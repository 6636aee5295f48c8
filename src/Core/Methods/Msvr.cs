using DistOpt.Core.Estimators;
using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// The hinge exact penalty F(x) + (β/m)·Σₖ [hₖ(x)]₊ of the MSVR paper. Each step samples some constraints B_c, updates
/// their estimates u, and moves by x ← x − η·(G₁ + G₂), G₂ = (β/|B_c|)·Σ [uₖ]₊′·∂hₖ (Algorithm 1). A compositional
/// objective has its terms sampled and their inner values tracked likewise (Algorithm 2).
/// </summary>
internal class Msvr : PaperMethod
{
    private const long SamplingStream = -2;

    private readonly double _beta;
    private readonly int _batch;
    private readonly int _constraintBatch;
    private readonly int _sampledConstraints;
    private readonly int _sampledTerms;
    private readonly int _anchorEvery;
    private readonly StepSizeSchedule _eta;
    private readonly MsvrEstimator _u;
    private readonly int[] _everySum;
    private readonly int[] _constraintSums;
    private readonly int[] _objectiveSums;
    private double[] _previous = [];

    // A job's rates and their gradients are small, so its multipliers are large.
    public Msvr(Problem problem, MethodSettings settings, ulong seed, long steps)
        : this(problem, settings, seed, steps, (problem is NetworkProblem ? 10 : 2, 0.1))
    {
    }

    protected Msvr(
        Problem problem, MethodSettings settings, ulong seed, long steps, (double BetaPerConstraint, double Step) defaults)
        : base(problem, settings, seed, steps)
    {
        _beta = settings.Positive("beta", defaults.BetaPerConstraint * Math.Max(problem.Inequalities, 1));
        _batch = settings.Size("batch", 128);
        _constraintBatch = settings.Size("constraint_batch", _batch);
        _sampledConstraints = Math.Min(settings.Size("constraints", MethodSettings.All), problem.Inequalities);
        _sampledTerms = settings.Size("terms", 32);
        _anchorEvery = settings.Count("anchor_every", 0, least: 0);
        _eta = StepSizeSchedule.Read(settings, defaults.Step, Decay.Drops, steps);
        AdaptiveSteps = AdamW.Read(settings, problem.Dimension);
        _u = new MsvrEstimator(settings.Fraction("gamma", 0.8), settings.NumberOr("theory", "gamma_prime", 0.1));
        _everySum = [.. Enumerable.Range(0, problem.Sums)];
        _constraintSums = SumsOf([.. Enumerable.Range(0, problem.Inequalities)]);
        _objectiveSums = [.. _everySum.Except(_constraintSums)];
    }

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _previous = archive.Values("previous", _previous);
        archive.Part("estimator", _u);
    }

    /// <summary>The penalty's derivative at a constraint's value.</summary>
    protected virtual double Slope(double value) => value > 0 ? 1 : 0;

    protected override async ValueTask IterateAsync()
    {
        // The paper never measures afresh. Its estimates then keep an error that a tight bound cannot absorb, whatever β is.
        if (Step == 0 || (_anchorEvery > 0 && Step % _anchorEvery == 0))
        {
            await CheckAsync(X);
            _u.Reset(CheckedSums);
            _previous = X;
        }

        // The weights come from the estimates before this step's update, as in the paper: no round trip waits for another.
        var draws = new CounterRng(Seed, Step, SamplingStream);
        int[] sampled = Subsets.Choose(_sampledConstraints, Problem.Inequalities, ref draws);
        double[] h = Aim(Problem.Evaluate(X, _u.Sums)), multipliers = new double[h.Length];
        foreach (int k in sampled)
        {
            multipliers[k] = _beta / sampled.Length * Slope(h[k]);
        }

        double[] direction;
        if (sampled.Length == h.Length && _constraintBatch == _batch && Problem is not ICompositional)
        {
            direction =
                await ProbeAsync(new(X, Sample(_batch)), Problem.Weigh(1, multipliers, _u.Sums), _everySum, _everySum.Length);
        }
        else
        {
            double[] penalty = Problem.Weigh(0, multipliers, _u.Sums);
            direction = await (Problem is ICompositional outer
                ? ProbeTermsAsync(outer, Subsets.Choose(_sampledTerms, outer.Terms, ref draws))
                : ProbeAsync(
                    new(X, Sample(_batch)) { Wanted = ObjectiveRows() }, Problem.Weigh(1, [], _u.Sums), _objectiveSums, 0));
            if (sampled.Length > 0)
            {
                int[] sums = SumsOf(sampled);
                var query = new Query(X, Sample(_constraintBatch, draw: 1)) { Wanted = sums };
                double[] g2 = await ProbeAsync(query, penalty, sums, _constraintSums.Length);
                Vectors.Blend(1, direction, 1, g2);
            }
        }

        Problem.AddDirectGradient(X, 1, multipliers, direction);
        RandomIterate.Enter(Step, 1, X);
        _previous = X;
        Descend(_eta.At(Step), direction, new Mix(1, multipliers));

        ValueTask<double[]> ProbeTermsAsync(ICompositional outer, int[] terms)
        {
            int[] sums = outer.SumsOfTerms(terms);
            return ProbeAsync(
                new(X, Sample(_batch)) { Wanted = sums }, outer.WeighTerms(terms, _u.Sums), sums, _objectiveSums.Length);
        }

        async ValueTask<double[]> ProbeAsync(Query query, double[] weighting, int[] tracked, int among)
        {
            Reply reply = await AskAsync(query with { Previous = _previous, Weightings = [weighting] });
            _u.Update(reply, tracked, among);
            if (query is { Batch.IsAll: true, Wanted: null })
            {
                Check(X, reply.Sums);
            }

            return reply.Gradients[0];
        }
    }

    private int[] SumsOf(int[] constraints) => Problem.SumsOf(constraints)?.Distinct().ToArray() ?? _everySum;

    private int[] ObjectiveRows() => [.. _objectiveSums.Union(Measurement.Support(Problem.Weigh(1, [], _u.Sums))).Order()];
}
