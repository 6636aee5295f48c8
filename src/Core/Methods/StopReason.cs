namespace DistOpt;

/// <summary>Why a method stopped.</summary>
public enum StopReason
{
    /// <summary>It has not stopped.</summary>
    None = 0,

    /// <summary>It took all the steps that it was given.</summary>
    StepLimit = 1,

    /// <summary>Its own test of convergence passed.</summary>
    Converged = 2,

    /// <summary>The time allowed ran out.</summary>
    TimeLimit = 3,

    /// <summary>The caller cancelled it.</summary>
    Cancelled = 4,

    /// <summary>The iterates grew without limit: the step is too large, or the objective has no minimum.</summary>
    Diverged = 5,

    /// <summary>It can get no nearer to a feasible point from where it is. One may still exist.</summary>
    InfeasibleStationary = 6,

    /// <summary>
    /// No step improves the point, yet it fails the test of convergence. A function may have a kink there, noise or a wrong gradient.
    /// </summary>
    Stalled = 7,
}
