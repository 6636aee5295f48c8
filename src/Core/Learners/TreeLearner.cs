using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Corrections;

namespace DistOpt.Core.Learners;

/// <summary>One fit of a tree model: a <see cref="PenaltyBooster"/> grows a correction, and a head then weighs the stages.</summary>
internal sealed class TreeLearner(TreeLearners trees, FitRequest request) : Learner
{
    private PenaltyBooster? _booster;
    private GradientLearner? _head;

    // The model that boosting gave; empty until it has.
    private double[] _boosted = [];
    private double[] _prices = [];
    private int _rounds;
    private StopReason _stop = StopReason.Converged;

    public override StopReason Stop => _boosted is [] ? StopReason.None : _head?.Stop ?? _stop;

    public override LearnerProgress Progress => (_booster, _head?.Progress) switch
    {
        ({ } booster, _) => new(booster.Round, booster.PlannedRounds, booster.Round, booster.Round, booster.Sums),
        (_, { } head) =>
            new(_rounds + head.Steps, _rounds + head.PlannedSteps, _rounds + head.DataPasses, _rounds + head.Checks, head.CheckedSums),
        _ => new(_rounds, _rounds, _rounds, _rounds, []),
    };

    public override double[] Parameters => _head is null ? _boosted : trees.WithWeights(_boosted, _head.Parameters);

    // The booster weighs its multipliers against the objective itself, and a head against a surrogate.
    public override double[]? Multipliers =>
        !request.Method.IsAuto ? null : _prices is [] && _head is not null ? _head.Multipliers : _prices;

    public override async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        if (_head is not null)
        {
            await _head.StepAsync(shards, cancellation);
            return;
        }

        _booster ??= trees.CreateBooster(request);
        await (_booster?.StepAsync(shards, cancellation) ?? default);
        if (_booster is null or { IsFinished: true })
        {
            EndBoosting();
        }
    }

    public override ValueTask FinishAsync(StopReason reason, IShardExecutor shards, CancellationToken cancellation)
    {
        if (_boosted is [])
        {
            EndBoosting();
        }

        _stop = reason;
        return _head?.FinishAsync(reason, shards, cancellation) ?? default;
    }

    public override void SaveOrLoad(Archive archive)
    {
        _boosted = archive.Values("boosted", _boosted);
        _prices = archive.Values("prices", _prices);
        _rounds = archive.Value("rounds", _rounds);
        _stop = archive.Value("stop", _stop);
        if (archive.Value("boosting", _booster is not null))
        {
            archive.Part("booster", _booster ??= trees.CreateBooster(request)!);
        }

        if (archive.Value("weighing", _head is not null))
        {
            archive.Part("head", _head ??= trees.CreateHead(request, _boosted)!);
        }
    }

    private void EndBoosting()
    {
        (_boosted, _prices, _rounds) =
            _booster is null ? (trees.Uncorrected, [], 0) : (trees.Add(_booster), _booster.Prices, _booster.Round);
        (_booster, _head) = (null, trees.CreateHead(request, _boosted));
    }
}
