namespace DistOpt;

/// <summary>Where a <see cref="Solver"/> stands.</summary>
public sealed class SolverProgress
{
    internal SolverProgress()
    {
    }

    /// <summary>The steps taken so far.</summary>
    public long Steps { get; internal init; }

    /// <summary>The rows and samples read so far, in full passes.</summary>
    public double DataPasses { get; internal init; }

    /// <summary>The objective at the latest full pass.</summary>
    public double Objective { get; internal init; }

    /// <summary>The most by which a constraint was missed at the latest full pass.</summary>
    public double Violation { get; internal init; }
}
