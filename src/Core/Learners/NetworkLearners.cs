using DistOpt.Core.Methods;
using DistOpt.Core.Methods.Auto;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Results;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>The fits of a linear model or a perceptron. They share a regularisation, which only the default method uses.</summary>
internal sealed class NetworkLearners : LearnerFactory
{
    private readonly Architecture _architecture;
    private readonly bool _hasAmpleRows;
    private readonly Folds _outcomeFolds;
    private readonly RegularizationSearch _search;

    // For each of those folds, the fit of the log loss alone. They are quick, and are made again after a restart.
    private readonly Dictionary<int, double[]> _outcomes = [];

    public NetworkLearners(LearningTask task)
        : base(task)
    {
        _architecture = task.Architecture;
        if (task.Schema.Monotone.Count > 0 && !_architecture.IsLinear)
        {
            throw new InputException("A perceptron cannot be held monotone. Remove 'data.monotone', or use model: trees or model: linear.");
        }

        _hasAmpleRows = RegularizationSearch.HasAmpleRows(task.Problem, _architecture);
        _outcomeFolds = task.Plan.Folds(4);
        _search = new RegularizationSearch(ProblemOf(task.Problem, null), _outcomeFolds, task.Seed);
        if (!UsesDefaultMethod)
        {
            _search.Stop();
        }
    }

    public override ModelKind Kind => _architecture.IsLinear ? ModelKind.Linear : ModelKind.Mlp;

    public override string Activity => "choosing the regularisation";

    public override Validator Validator => field ??= new CrossValidator(HeldOut!, OracleOn, ModelOf);

    public override bool ValidatesEveryFit => false;

    public bool IsSearching => !_search.IsFinished;

    // With ample rows there is little to overfit, and so to measure.
    protected override Folds? Folds => Task.Plan.Folds(_hasAmpleRows || !UsesDefaultMethod ? 2 : 4);

    protected override bool HasPreparedItsOwn => _search.IsFinished;

    public override void StopPreparing() => _search.Stop();

    /// <summary>Enough rows to compare it with another kind, of those that both hold out.</summary>
    public RowSelection ComparedRows(Folds other) =>
        new((Task.Plan.IsByTime ? _outcomeFolds.AllHeldOut : _search.TriedRows).Buckets & other.AllHeldOut.Buckets);

    public override Learner Unconstrained() => Task.Schema.Base is { } score
        ? new FixedLearner(ProblemOf(Task.Problem, null, 1 + HeldOut!.Folds.Count).Repeat(score.Parameters(_architecture.Features)))
        : base.Unconstrained();

    public override Learner Create(FitRequest request)
    {
        Folds folds = HeldOut!.Folds;
        RowSelection[] rows =
            [RowSelection.All, .. request.IsValidated ? folds.Each.Select(fold => folds.Fitted(fold) with { IsScaled = true }) : []];
        if (!request.Method.IsAuto)
        {
            return new CrossFitLearner([.. rows.Select((own, copy) => new GradientLearner(
                MethodCatalog.Create(
                    request.Method, ProblemOf(request.Problem, request.Start?.Chunk(_architecture.Parameters).ElementAt(copy)), Task.Seed,
                    request.Steps),
                shards => OracleOn(shards, own)))]);
        }

        NetworkProblem problem = ProblemOf(request.Problem, request.Start, rows.Length);
        return new GradientLearner(
            new AutoMethod(problem, request.Aim, Task.Seed, AutoHyperparameters.For(problem, request.Steps, _search.Best)),
            shards =>
            {
                var oracle = new LockstepOracle(OracleOn(shards, rows[0]), shards, Array.ConvertAll(rows, ViewOf));
                return Validated(oracle, oracle, request.Aim?.Validator, shards);
            });
    }

    /// <summary>The weights of unseen categories are whatever the start or a method's noise left there, so they are cleared.</summary>
    public override Model ModelOf(double[] parameters)
    {
        double[] cleared = parameters[.._architecture.Parameters];
        foreach (int feature in Task.Schema.UntrainedFeatures)
        {
            cleared.AsSpan(_architecture.WeightsOf(feature)).Clear();
        }

        return new Network(_architecture, Narrow(cleared));
    }

    public async ValueTask<ScoreSample> SampleOutcomeAsync(RowSelection rows, IShardExecutor shards, CancellationToken cancellation)
    {
        foreach (int fold in rows.EachBucket.Select(_outcomeFolds.FoldOf).Where(fold => !_outcomes.ContainsKey(fold)))
        {
            _outcomes[fold] = await _search.FitAsync(fold, shards, cancellation);
        }

        return await ScoreSample.OutOfFoldAsync(_outcomeFolds, fold => ModelOf(_outcomes[fold]), rows, shards, cancellation);
    }

    /// <summary>The outputs of a fit to all the rows, with the regularisation so far.</summary>
    public async ValueTask<ScoreSample> SampleFittedAsync(RowSelection rows, IShardExecutor shards, CancellationToken cancellation)
    {
        Model fitted = ModelOf(await _search.FitAsync(Validation.Folds.None, shards, cancellation));
        return await new ScoreSampleTask(fitted, rows, rows.EachBucket.Count()).RunAsync(shards, cancellation);
    }

    /// <summary>The mean of the folds' linear fits. Perceptrons cannot be averaged, so there it is the last fold's.</summary>
    public override async ValueTask<Outcome?> OutcomeAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation)
    {
        RowSelection rows = _architecture.IsLinear ? _outcomeFolds.AllHeldOut : _outcomeFolds.HeldOut(_outcomeFolds.Count - 1);
        ScoreSample sample = await SampleOutcomeAsync(rows, shards, cancellation);
        double[][] fits = [.. rows.EachBucket.Select(_outcomeFolds.FoldOf).Distinct().Select(fold => _outcomes[fold])];
        return new Outcome(ModelOf([.. fits[0].Select((_, i) => fits.Average(fit => fit[i]))]), sample);
    }

    public override ModelResult Describe(double[] parameters) =>
        new(ModelSpec.NameOf(Kind)) { L2 = UsesDefaultMethod ? _search.Best.Decay : null };

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _search.SaveOrLoad(archive);
    }

    protected override ValueTask PrepareItsOwnAsync(IShardExecutor shards, CancellationToken cancellation) =>
        _search.StepAsync(shards, cancellation);

    protected override (NetworkProblem Problem, IOracle Oracle, double[] Point) Differentiate(
        RateProblem problem, double[] parameters, IShardExecutor shards) =>
        (ProblemOf(problem, null), OracleOn(shards, RowSelection.All), parameters[.._architecture.Parameters]);

    private NetworkProblem ProblemOf(RateProblem problem, double[]? start, int copies = 1) =>
        new(problem, _architecture) { Copies = copies, WarmStart = start, Signs = Task.Schema.Monotone };

    private NetworkView ViewOf(RowSelection rows) => new(_architecture, Task.Problem.Layout.Strata, Task.Problem.Sums, rows);

    private IOracle OracleOn(IShardExecutor shards, RowSelection rows)
    {
        var oracle = new ShardOracle(shards, ViewOf(rows));
        return rows == RowSelection.All ? Exact(oracle) : oracle;
    }
}
