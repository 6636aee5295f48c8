namespace DistOpt.Training.Runs;

/// <summary>The phases of a job, in order. One that has nothing to do is skipped.</summary>
internal enum JobPhase
{
    /// <summary>From files to shards: <see cref="PreparedJob.Prepare"/>.</summary>
    Read,

    /// <summary>What all the fits of one kind of model share: its trees, or its regularisation.</summary>
    Prepare,

    /// <summary>The fit under the requirements.</summary>
    Fit,

    /// <summary>With a paper's method: a second fit, with margins for new rows.</summary>
    Refit,

    /// <summary>With <c>confidence</c>: a fit under tighter bounds, which leave room for the certificate.</summary>
    Tighten,

    /// <summary>After a miss: the search for the requirements that conflict.</summary>
    Diagnose,

    /// <summary>If that fit also missed others: a fit that meets those first.</summary>
    Compromise,

    /// <summary>The fit with no requirements, which shows what they cost.</summary>
    Baseline,

    /// <summary>Counts of the chosen model and the baselines on the test and certification rows.</summary>
    Evaluate,

    /// <summary>The output files.</summary>
    Write,

    Done,
}

internal static class JobPhases
{
    /// <summary>The <c>phase</c> of a running job's status.</summary>
    public static string? Describe(this JobPhase phase) => phase switch
    {
        JobPhase.Read => "reading the data",
        JobPhase.Fit => "fitting",
        JobPhase.Refit => "fitting again, with a margin for new rows",
        JobPhase.Tighten => "fitting with a margin for the certificate",
        JobPhase.Diagnose => "looking for the requirements that clash",
        JobPhase.Compromise => "fitting the other requirements first",
        JobPhase.Baseline => "fitting without requirements, to compare",
        JobPhase.Evaluate => "evaluating the model",
        JobPhase.Write => "writing the outputs",
        _ => null,
    };
}
