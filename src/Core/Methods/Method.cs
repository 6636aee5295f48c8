using System.Numerics.Tensors;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods;

/// <summary>
/// A method is explicit state plus a step, written once against the oracle. <see cref="SaveOrLoad"/> between steps is its
/// checkpoint. A step that throws leaves the state undefined: restore a checkpoint into a new instance.
/// </summary>
internal abstract class Method(Problem problem, ulong seed, long steps) : ICheckpointable
{
    private long _rowsRead;

    // Those of the step in hand, so that a method's own code need not pass them around.
    private IOracle? _oracle;
    private CancellationToken _cancellation;

    public Problem Problem { get; } = problem;

    public ulong Seed { get; } = seed;

    /// <summary>The most steps that it will take.</summary>
    public long Steps { get; } = steps;

    /// <summary>The step at which it expects to stop.</summary>
    public virtual long PlannedSteps => Steps;

    /// <summary>The steps taken so far.</summary>
    public long Step { get; private set; }

    /// <summary>The current iterate.</summary>
    public double[] X { get; protected set; } = problem.Start(seed);

    public Incumbent Best { get; } = new();

    /// <summary>The sums at the latest full pass, for progress and curves. Empty before the first.</summary>
    public double[] CheckedSums { get; private set; } = [];

    /// <summary>The objective at the latest full pass.</summary>
    public double CheckedObjective { get; private set; } = double.NaN;

    /// <summary>The violation at the latest full pass.</summary>
    public double CheckedViolation { get; private set; } = double.NaN;

    /// <summary>How many full passes have been checked.</summary>
    public long Checks { get; private set; }

    public StopReason Stop { get; protected set; }

    public double DataPasses => (double)_rowsRead / Problem.Rows;

    /// <summary>The point that the method's output rule picks.</summary>
    public virtual double[] Answer => Best.Point.Length > 0 ? Best.Point : X;

    /// <summary>Estimates of the constraints' Lagrange multipliers; empty if the method has none.</summary>
    public virtual double[] Multipliers => [];

    public async ValueTask StepAsync(IOracle oracle, CancellationToken cancellation)
    {
        (_oracle, _cancellation) = (oracle, cancellation);
        await AdvanceAsync();
        Step++;
        if (!TensorPrimitives.IsFiniteAll<double>(X))
        {
            Stop = StopReason.Diverged;
        }
        else if (Stop != StopReason.None || Step >= Steps)
        {
            await FinishAsync(Stop == StopReason.None ? StopReason.StepLimit : Stop, oracle, cancellation);
        }
    }

    /// <summary>
    /// Steps until the method stops or the caller cancels. A step is never cut short, so after a cancellation the method
    /// can still be checkpointed or finished, and its <see cref="Stop"/> is <see cref="StopReason.None"/>.
    /// </summary>
    public async Task RunAsync(IOracle oracle, Action? afterStep, CancellationToken cancellation)
    {
        while (Stop == StopReason.None && !cancellation.IsCancellationRequested)
        {
            await StepAsync(oracle, CancellationToken.None);
            afterStep?.Invoke();
        }
    }

    /// <summary>Stops here, early if need be, with the best answer that can be had quickly.</summary>
    public async ValueTask FinishAsync(StopReason reason, IOracle oracle, CancellationToken cancellation)
    {
        (_oracle, _cancellation) = (oracle, cancellation);
        StopReason before = Stop;
        await ConcludeAsync();

        // Concluding may find that the answer has converged after all.
        Stop = Stop == before ? reason : Stop;
    }

    public virtual void SaveOrLoad(Archive archive)
    {
        Step = archive.Value("step", Step);
        X = archive.Values("x", X);
        _rowsRead = archive.Value("rowsRead", _rowsRead);
        Stop = archive.Value("stop", Stop);
        Checks = archive.Value("checks", Checks);
        CheckedSums = archive.Values("checkedSums", CheckedSums);
        CheckedObjective = archive.Value("checkedObjective", CheckedObjective);
        CheckedViolation = archive.Value("checkedViolation", CheckedViolation);
        archive.Part("best", Best);
    }

    /// <summary>One iteration of the algorithm.</summary>
    protected abstract ValueTask AdvanceAsync();

    /// <summary>The work after the last iteration.</summary>
    protected virtual ValueTask ConcludeAsync() => ValueTask.CompletedTask;

    /// <summary>The oracle as this method asks it. One that has no gradients to go on takes differences here.</summary>
    protected virtual IOracle Adapt(IOracle oracle) => oracle;

    /// <summary>Asks the step's oracle, and counts the rows read towards the data passes.</summary>
    protected async ValueTask<Reply> AskAsync(Query query)
    {
        Reply reply = await Adapt(_oracle!).AskAsync(query, _cancellation);
        _rowsRead += reply.Rows;
        return reply;
    }

    /// <summary>Records the sums of a full pass at <paramref name="point"/>, and offers it as the best.</summary>
    protected Evaluation Check(ReadOnlySpan<double> point, ReadOnlySpan<double> sums)
    {
        Evaluation values = Problem.Evaluate(point, sums);
        Best.Offer(point, values.Objective, values.Violation);
        Observe(sums, values.Objective, values.Violation);
        return values;
    }

    /// <summary>Records values for progress and curves alone.</summary>
    protected void Observe(ReadOnlySpan<double> sums, double objective, double violation)
    {
        (CheckedSums, CheckedObjective, CheckedViolation) = (sums.ToArray(), objective, violation);
        Checks++;
    }
}
