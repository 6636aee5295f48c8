using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Rows;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Bins the rows, then boosts each target in turn, a tree in a step. Each fold has an ensemble of its own, and the final estimate is
/// their mean. Where the user gives the number of trees, it is one more ensemble of just that many, on all the rows.
/// </summary>
internal sealed class BoostedEstimates : ICheckpointable
{
    private readonly RateProblem _problem;
    private readonly FeatureSchema _schema;
    private readonly ModelSpec _spec;
    private readonly ulong _seed;
    private BinnedTable? _table;
    private Booster[] _boosters = [];
    private bool _isStopped;

    public BoostedEstimates(RateProblem problem, FeatureSchema schema, Target[] targets, ModelSpec spec, ulong seed)
    {
        (_problem, _schema, Targets, _spec, _seed) = (problem, schema, targets, spec, seed);
        Folds = TreeHyperparameters.FoldsFor(spec, problem.Rows, problem.RowsOfRarestClass);
        if (problem.Rows > Quantization.MostRows)
        {
            throw new InputException($"Trees take at most {Quantization.MostRows:N0} training rows. Use fewer, or model: linear.");
        }
    }

    public Target[] Targets { get; }

    /// <summary>The label's folds, which are the finest.</summary>
    public Folds Folds { get; }

    public bool IsFinished => _table is not null && Array.TrueForAll(_boosters, booster => booster.IsFinished);

    public int TreesGrown => _boosters.Sum(booster => booster.TreesGrown);

    public TreeInput[] Inputs => _table?.Binning.Inputs ?? [];

    /// <summary>Each target's final ensemble. Read it once boosting has finished.</summary>
    public Ensemble[] Final => field ??= Array.ConvertAll(_boosters, booster => booster.Final());

    /// <summary>For each fold, each target's ensemble that has not seen its rows.</summary>
    public Ensemble[][] ByFold => [.. Enumerable.Range(0, Folds.Count)
        .Select(fold => Array.ConvertAll(_boosters, booster => booster.HoldingOut(fold * Folds.Width)))];

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        if (_table is null)
        {
            Begin(await BinningBuilder.BuildAsync(_schema, _problem.Rows, shards, cancellation));
        }
        else
        {
            await _boosters.First(booster => !booster.IsFinished).StepAsync(shards, cancellation);
        }

        if (_isStopped)
        {
            Array.ForEach(_boosters, booster => booster.Stop());
        }

        if (IsFinished)
        {
            Histograms.ReleaseIdle();
        }
    }

    public void Stop() => _isStopped = true;

    public EstimateResult[] Describe() =>
        [.. _boosters.Zip(
            Final, (booster, final) => new EstimateResult(booster.Target.Name, final.Trees.Count, Math.Round(booster.Explained, 4))
        {
            IsGroup = booster.Target.IsGroup,
        })];

    public void SaveOrLoad(Archive archive)
    {
        var writer = new WireWriter();
        _table?.Write(writer);
        byte[] table = archive.Values("table", writer.ToArray());
        if (archive.Restoring && table.Length > 0)
        {
            Begin(BinnedTable.Read(new WireReader(table)));
        }

        for (int t = 0; t < _boosters.Length; t++)
        {
            archive.Part($"target{t}", _boosters[t]);
        }
    }

    private int[] MembersOf(Target target, Folds folds) => target.IsLabel && _spec.Trees is not null && folds.Count > 1
        ? [.. Enumerable.Range(0, folds.Count), Folds.None]
        : [.. Enumerable.Range(0, folds.Count)];

    private void Begin(BinnedTable table)
    {
        _table = table;
        double meanWeight = _problem.Counts.Weights.Sum() / _problem.Rows;
        _boosters = [.. Targets.Select((target, t) =>
        {
            var units = Quantization.For(_problem.Rows, meanWeight, table.MostWeight, target.MostHessian);
            Folds folds = TreeHyperparameters.FoldsFor(target, Folds);
            return new Booster(new BoostingPlan($"target {t}", table, target, units, folds, MembersOf(target, folds), _seed + (ulong)t)
            {
                Settings = TreeHyperparameters.For(target, _spec, _problem.Rows, folds),
                Directions = Array.ConvertAll(Inputs, input => DirectionOf(input, target)),
            });
        })];
    }

    // The head may weigh the other estimates either way, so they must not read a monotone column.
    private int? DirectionOf(TreeInput input, Target target) =>
        input.Kind == InputKind.Category || !_schema.Monotone.TryGetValue(input.Index, out int direction) ? 0
        : target.IsLabel ? direction
        : null;
}
