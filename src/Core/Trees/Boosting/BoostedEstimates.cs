using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Rows;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Stages;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Bins the rows, then boosts each of the <see cref="Targets"/> in turn, a tree in a step. Each fold has an ensemble of its own. Where
/// the user gives the number of trees, the label has one more of just that many, on all the rows. A base score takes the
/// place of the label's trees.
/// </summary>
internal sealed class BoostedEstimates : ICheckpointable
{
    private readonly RateProblem _problem;
    private readonly FeatureSchema _schema;
    private readonly TargetSet[] _targets;
    private readonly ModelSpec _spec;
    private readonly ulong _seed;
    private BinnedTable? _table;
    private Booster[][] _boosters = [];
    private bool _isStopped;

    public BoostedEstimates(RateProblem problem, FeatureSchema schema, TargetSet[] targets, ModelSpec spec, ValidationPlan plan, ulong seed)
    {
        (_problem, _schema, _targets, _spec, _seed) = (problem, schema, targets, spec, seed);
        Folds = TreeHyperparameters.FoldsFor(spec, plan, problem.Rows, problem.RowsOfRarestClass, targets[0].Targets.Length);
        Folds = schema.Base is null ? Folds : TreeHyperparameters.FewerFolds(Folds);
        if (problem.Rows > Quantization.MostRows)
        {
            throw new InputException($"Trees take at most {Quantization.MostRows:N0} training rows. Use fewer, or model: linear.");
        }
    }

    /// <summary>The label's folds, which are the finest.</summary>
    public Folds Folds { get; }

    public bool IsFinished => _table is not null && Boosters.All(booster => booster.IsFinished);

    public int TreesGrown => Boosters.Sum(booster => booster.TreesGrown);

    public TreeInput[] Inputs => _table?.Binning.Inputs ?? [];

    /// <summary>A stage for each set of targets, the label's first. Read it once boosting has finished.</summary>
    public Stage[] Stages => field ??=
        [.. _boosters.Select((set, s) => new Stage(set[0].Plan.Folds, s == 0 && Base is not null ? [BaseFolds] : [.. set.Select(Kept)]))];

    /// <summary>The stages' weights in the scores that are best with no requirements, but for their intercept.</summary>
    public double[] Weights => Array.ConvertAll(_targets, set => set.Weight);

    private BaseScore? Base => _schema.Base is { IsWithheld: false } used ? used : null;

    private Ensemble[] BaseFolds => Array.FindIndex(Inputs, IsBase) is >= 0 and int input
        ? [.. Folds.Each.Select(_ => new Ensemble(Base!.Bias, []) { Addend = input })]
        : throw new InputException("data.base_score is the same in nearly every row, so there is nothing to correct. Remove it.");

    private IEnumerable<Booster> Boosters => _boosters.SelectMany(set => set);

    private double MeanWeight => _problem.Counts.Weights.Sum() / _problem.Rows;

    public async ValueTask StepAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        if (_table is null)
        {
            Begin(await BinningBuilder.BuildAsync(_schema, _problem.Rows, shards, cancellation));
        }
        else
        {
            await Boosters.First(booster => !booster.IsFinished).StepAsync(shards, cancellation);
        }

        foreach (Booster booster in _isStopped ? Boosters : [])
        {
            booster.Stop();
        }

        if (IsFinished)
        {
            Histograms.ReleaseIdle();
        }
    }

    public void Stop() => _isStopped = true;

    /// <summary>The plan of the trees that correct these estimates for some requirements.</summary>
    /// <param name="key">Tells it from the job's other corrections.</param>
    /// <param name="mostGradient">The largest gradient and Hessian of a row, before its weight.</param>
    public BoostingPlan PlanOfCorrection(string key, double mostGradient)
    {
        Folds folds = TreeHyperparameters.FewerFolds(Folds);
        int[] members = [.. folds.Each.SelectMany(fold => _targets[0].Targets.Select(_ => fold))];
        IEnumerable<long> groups = _problem.Requirements.SelectMany(requirement => requirement.Rates.Rows);
        var units = Quantization.For(_problem.Rows, MeanWeight, mostGradient * _table!.MostWeight, mostHessian: 1);
        return new BoostingPlan(key, _table, null, units, folds, members, ~_seed)
        {
            Settings = TreeHyperparameters.ForCorrection(_problem.Rows, groups.Where(rows => rows > 0).Append(_problem.Rows).Min()),
            Directions = Array.ConvertAll(Inputs, input => DirectionOf(input, isLabel: true)),
        };
    }

    public EstimateResult[] Describe() => [.. Boosters.Zip(
        Stages.SelectMany(stage => stage.Final),
        (booster, final) => new EstimateResult(booster.Plan.Target!.Name, final.Trees.Count, Math.Round(booster.Explained, 4)))
        .Skip(Base is null ? 0 : 1)];

    public void SaveOrLoad(Archive archive)
    {
        if (archive.Value("binned", _table is not null) && BinnedTable.SaveOrLoad(archive, _table) is var table && archive.Restoring)
        {
            Begin(table);
        }

        foreach ((int t, Booster booster) in Boosters.Index())
        {
            archive.Part($"target{t}", booster);
        }
    }

    private static Ensemble[] Kept(Booster booster) => booster.Kept();

    private bool IsBase(TreeInput input) => input.Kind == InputKind.Number && input.Index == _schema.Base?.Feature;

    private void Begin(BinnedTable table)
    {
        _table = table;
        int t = 0;
        _boosters =
            [.. _targets.Select((set, s) => Array.ConvertAll(set.Targets, target => new Booster(PlanOf(target, t++, isLabel: s == 0))))];

        BoostingPlan PlanOf(Target target, int index, bool isLabel)
        {
            var units = Quantization.For(_problem.Rows, MeanWeight, target.MostGradient * table.MostWeight, target.MostHessian);
            Folds folds = isLabel ? Folds : TreeHyperparameters.FewerFolds(Folds);
            int[] members = isLabel && _spec.Trees is not null && folds.Count > 1 ? [.. folds.Each, Folds.None] : [.. folds.Each];
            long rows = _problem.Counts.Rows.Where((_, stratum) => target.IsKnown[stratum] || target.Kind == TargetKind.Price).Sum();
            return new BoostingPlan($"target {index}", table, target, units, folds, members, _seed + (ulong)index)
            {
                Settings = isLabel && _schema.Base is null
                    ? TreeHyperparameters.ForLabel(_spec, rows, folds, Inputs)
                    : TreeHyperparameters.ForOtherEstimate(rows, folds),
                Directions = Array.ConvertAll(
                    Inputs, input => isLabel && (Base is not null || IsBase(input)) ? null : DirectionOf(input, isLabel)),
            };
        }
    }

    // The head may weigh the other estimates either way, so they must not read a monotone column.
    private int? DirectionOf(TreeInput input, bool isLabel) =>
        input.Kind == InputKind.Category || !_schema.Monotone.TryGetValue(input.Index, out int direction) ? 0
        : isLabel ? direction
        : null;
}
