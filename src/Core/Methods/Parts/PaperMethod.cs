using DistOpt.Core.Kernels;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Parts;

/// <summary>Which point a method returns.</summary>
internal enum Output
{
    /// <summary>The best that a full pass found feasible, else the least violating.</summary>
    Best,

    Last,

    /// <summary>The paper's rule, under which its guarantee holds: mostly an iterate drawn at random.</summary>
    Paper,
}

/// <summary>
/// What the papers' methods share beside their algorithms: the output rules, and the full passes that find the best point.
/// </summary>
internal abstract class PaperMethod : MeasuringMethod
{
    /// <summary>The most constraints for a method that holds each one's gradient.</summary>
    protected const int MostGradients = 256;

    /// <summary>
    /// A step that satisfies a convex constraint's tangent still violates the constraint slightly, so such methods aim this far inside.
    /// </summary>
    protected const double TangentMargin = 1e-6;

    private const int LeastChecks = 100;

    private readonly Output _output;
    private readonly int _checkEvery;
    private readonly int _bisections;
    private long _checkedAt;

    protected PaperMethod(Problem problem, MethodSettings settings, ulong seed, long steps, double margin = 0)
        : base(problem, seed, steps, settings.NonNegative("margin", margin))
    {
        // No iterate meets an equality exactly, so the best would only be the least violating.
        _output = settings.Choice("output", problem.Equalities > 0 ? Output.Last : Output.Best);
        _checkEvery = settings.Count("check_every", steps / LeastChecks);
        _bisections = settings.Count("bisections", 16, least: 0);
        RandomIterate = new RandomIterateSelector(seed);
        problem.FeasibleSet?.Project(X);
    }

    public override double[] Answer
    {
        get
        {
            if (Stop == StopReason.Diverged)
            {
                return Best.Point.Length > 0 ? Best.Point : Problem.Start(Seed);
            }

            return _output switch
            {
                Output.Best => base.Answer,
                Output.Paper when Published.Length > 0 => Published,
                _ => X,
            };
        }
    }

    /// <summary>How many of the data passes only looked for the best point, and are no part of the paper's algorithm.</summary>
    public long MonitorPasses { get; private set; }

    /// <summary>Why the method cannot take its problem, to follow its name in a sentence; or null.</summary>
    public virtual string? Objection => NeedsSubgradients ?? NeedsInequalities;

    /// <summary>The point that the paper's rule picks; empty for the last iterate.</summary>
    protected virtual double[] Published => RandomIterate.Winner;

    protected RandomIterateSelector RandomIterate { get; }

    /// <summary>⌈√n⌉, the usual size of a small batch.</summary>
    protected long RootOfRows => (long)Math.Ceiling(Math.Sqrt(Problem.Rows));

    protected string? NeedsSubgradients =>
        Problem.LacksGradients ? "needs subgradients, and a function of this problem gives values only. Use 'zeroth-order'." : null;

    protected string? NeedsInequalities => Problem.Equalities > 0
        ? "takes inequalities only, and this problem has an equality. Use 'steered-penalty' or 'trust-region'."
        : null;

    protected string? NeedsFewConstraints => Problem.Inequalities + Problem.Equalities > MostGradients
        ? $"takes a gradient of every constraint at each step, which is too slow for over {MostGradients} of them. Use 'msvr'."
        : null;

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        _checkedAt = archive.Value("checkedAt", _checkedAt);
        MonitorPasses = archive.Value("monitorPasses", MonitorPasses);
        archive.Part("lottery", RandomIterate);
    }

    /// <summary>One iteration of the paper's algorithm.</summary>
    protected abstract ValueTask IterateAsync();

    protected sealed override async ValueTask AdvanceAsync()
    {
        (double[] point, long checks) = (X, Checks);
        await IterateAsync();
        if (Checks == checks && (Checks == 0 || Step - _checkedAt >= _checkEvery))
        {
            await MonitorAsync(point);
        }

        _checkedAt = Checks > checks ? Step : _checkedAt;
    }

    /// <summary>
    /// Iterates that approach the solution from outside are never feasible, so the best point may be a poor early one.
    /// The segment from it to the last iterate is therefore bisected for the feasible point nearest to the last.
    /// </summary>
    protected override async ValueTask ConcludeAsync()
    {
        Evaluation last = await MonitorAsync(X);
        bool interrupted = Stop == StopReason.None && Step < Steps;
        if (_output != Output.Best || interrupted || !Best.IsFeasible || !(last.Objective < Best.Objective))
        {
            return;
        }

        (double[] inside, double[] outside) = (Best.Point, X);
        for (int i = 0; i < _bisections; i++)
        {
            double[] middle = [.. inside];
            Vectors.Blend(0.5, middle, 0.5, outside);
            bool feasible = (await MonitorAsync(middle)).Violation == 0;
            (inside, outside) = feasible ? (middle, outside) : (inside, middle);
        }
    }

    protected async ValueTask<Evaluation> CheckAsync(double[] point)
    {
        Reply reply = await AskAsync(new Query(point));
        return Check(point, reply.Sums);
    }

    private ValueTask<Evaluation> MonitorAsync(double[] point)
    {
        MonitorPasses++;
        return CheckAsync(point);
    }
}
