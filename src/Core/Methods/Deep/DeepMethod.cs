using DistOpt.Core.Kernels;
using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Deep;

/// <summary>
/// <c>auto</c> for a deep network, whose full passes are too dear to anchor SPIDER with. STORM (Cutkosky and Orabona, 2019) tracks
/// the sums by u ← (1 − γ)·(u − h(xₜ₋₁; B)) + h(xₜ; B), an <see cref="IPenalty"/> turns them into weights, and AdamW takes the step.
/// The answer is the best point that a full pass found feasible.
/// </summary>
internal sealed class DeepMethod(Problem problem, IPenalty penalty, ulong seed, DeepSchedule schedule)
    : Method(problem, seed, schedule.Steps * schedule.Attempts)
{
    private const double WeightDecay = 0.01;
    private const double RetryStiffening = 4;

    // An estimate goes stale as fast as the network moves, so γ falls with the step size.
    private const double GreatestGamma = 0.1;
    private const double LeastGamma = 0.002;

    // A composition's term is probed only now and then, so its estimate rests mostly on the latest batch.
    private const int TermsPerStep = 32;
    private const double TermGamma = 0.8;
    private const long TermStream = -2;

    private readonly AdamW _optimizer = new(problem.Dimension, WeightDecay);
    private readonly double[] _previous = new double[problem.Dimension];
    private double[] _estimates = [];

    /// <summary>The step at which the present attempt ends.</summary>
    public override long PlannedSteps => Stop == StopReason.None ? ((Step / schedule.Steps) + 1) * schedule.Steps : Step;

    public override double[] Multipliers => penalty.Multipliers;

    // A feasible point much worse than the last iterate was found early, so another attempt may do better.
    private bool HasSettled => Best.IsFeasible && Best.Objective <= CheckedObjective + 0.005 + (0.02 * Math.Abs(CheckedObjective));

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        archive.InPlace("previous", _previous);
        _estimates = archive.Values("estimates", _estimates);
        archive.Part("optimizer", _optimizer);
        archive.Part("penalty", penalty);
    }

    protected override async ValueTask AdvanceAsync()
    {
        if (Step == 0)
        {
            await CheckAsync();
        }

        Reply reply = await (Problem is ICompositional composition ? ProbeTermsAsync(composition) : ProbeAsync());
        X.CopyTo(_previous, 0);
        _optimizer.Move(X, reply.Gradients[0], schedule.LearningRate * schedule.StepScale(Step));
        GradientPool.Recycle(reply.Gradients);
        if (schedule.ChecksAfter(Step))
        {
            await CheckAsync();
            if (schedule.IsLate(Step))
            {
                penalty.AdjustMargins(X, _estimates);
            }
        }

        if ((Step + 1) % schedule.Steps == 0)
        {
            Stop = HasSettled ? StopReason.StepLimit : StopReason.None;
            penalty.Stiffen(RetryStiffening);
        }
    }

    protected override async ValueTask ConcludeAsync()
    {
        if (Step == 0 || Step % schedule.Steps != 0)
        {
            await CheckAsync();
        }
    }

    private double Gamma => LeastGamma + (GreatestGamma * schedule.StepScale(Step));

    private async ValueTask<Reply> ProbeAsync()
    {
        Reply reply = await AskAsync(QueryFor(penalty.Weigh(X, _estimates, 1)));
        Track(reply, Enumerable.Range(0, Problem.Sums), Gamma);
        return reply;
    }

    private async ValueTask<Reply> ProbeTermsAsync(ICompositional composition)
    {
        var draws = new CounterRng(Seed, Step, TermStream);
        int[] terms = Subsets.Choose(TermsPerStep, composition.Terms, ref draws);
        int[] termSums = composition.SumsOfTerms(terms), constraintSums = Problem.SumsOf([.. Enumerable.Range(0, Problem.Inequalities)])!;
        double[] weighting = penalty.Weigh(X, _estimates, 0);
        Vectors.Blend(1, weighting, 1, composition.WeighTerms(terms, _estimates));
        Reply reply = await AskAsync(QueryFor(weighting) with { Wanted = [.. constraintSums, .. termSums] });
        Track(reply, constraintSums, Gamma);
        Track(reply, termSums, TermGamma);
        return reply;
    }

    private Query QueryFor(double[] weighting) =>
        new(X, new MiniBatch(schedule.Batch, Seed, Step)) { Previous = _previous, Weightings = [weighting] };

    private void Track(Reply reply, IEnumerable<int> sums, double gamma)
    {
        foreach (int i in sums)
        {
            _estimates[i] = ((1 - gamma) * (_estimates[i] - reply.PreviousSums[i])) + reply.Sums[i];
        }
    }

    private async ValueTask CheckAsync()
    {
        Reply reply = await AskAsync(new Query(X) { IsValidated = true });
        _estimates = reply.Sums;
        X.CopyTo(_previous, 0);
        (double objective, double violation) = penalty.Judge(X, reply);
        Best.Offer(X, objective, violation);
        Observe(_estimates, objective, violation);
    }
}
