using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.State;

namespace DistOpt.Training.Runs;

/// <summary>
/// One run of a method: timed, stopped at its time limit, and ended by a count of its answer on the training rows.
/// </summary>
internal sealed class Fit(Method method, TimeProvider clock, TimeSpan? timeLimit) : ICheckpointable
{
    /// <summary>A violation no greater than this is floating point's, not the model's.</summary>
    public const double Rounding = 1e-12;

    public Method Method => method;

    /// <summary>The time spent in its steps, over all the processes that took them.</summary>
    public double Seconds { get; private set; }

    /// <summary>The answer's sums; empty until it has finished.</summary>
    public double[] Sums { get; private set; } = [];

    public bool IsFinished => Sums.Length > 0;

    /// <summary>Whether its answer meets the requirements that it was fitted to.</summary>
    public bool IsFeasible => IsFinished && method.Problem is RateProblem problem && problem.ViolationAt(Sums) <= Rounding;

    public async ValueTask StepAsync(IOracle oracle, CancellationToken cancellation)
    {
        long start = clock.GetTimestamp();
        if (method.Stop != StopReason.None)
        {
            Sums = (await oracle.AskAsync(new Query(method.Answer), cancellation)).Sums;
        }
        else if (Seconds >= timeLimit?.TotalSeconds)
        {
            await method.FinishAsync(StopReason.TimeLimit, oracle, cancellation);
        }
        else
        {
            await method.StepAsync(oracle, cancellation);
        }

        Seconds += clock.GetElapsedTime(start).TotalSeconds;
    }

    public void SaveOrLoad(Archive archive)
    {
        Seconds = archive.Value("seconds", Seconds);
        Sums = archive.Values("sums", Sums);
        archive.Part("method", method);
    }
}
