namespace DistOpt.Training.Runs;

/// <summary>The phases of a job, in order. One that has nothing to do is skipped.</summary>
internal enum JobPhase
{
    /// <summary>From files to shards: <see cref="PreparedJob.Prepare"/>.</summary>
    Read,

    /// <summary>What all the fits of one kind of model share: its trees, or its regularisation.</summary>
    Prepare,

    /// <summary>The fit under the bounds as stated.</summary>
    Fit,

    /// <summary>The estimate of that fit's values on new rows.</summary>
    Validate,

    /// <summary>If those miss their bounds: a fit that bounds them too. With <c>model: auto</c>, the next kind is then prepared.</summary>
    Refit,

    /// <summary>With <c>confidence</c>: a fit under tighter bounds, which leave room for the certificate.</summary>
    Tighten,

    /// <summary>After a miss: the search for the requirements that conflict.</summary>
    Diagnose,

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
        JobPhase.Validate => "validating on held-out rows",
        JobPhase.Refit => "fitting again, with the validation values bounded",
        JobPhase.Tighten => "fitting with a margin for the certificate",
        JobPhase.Diagnose => "looking for the requirements that clash",
        JobPhase.Baseline => "fitting without requirements, to compare",
        JobPhase.Evaluate => "evaluating the model",
        JobPhase.Write => "writing the outputs",
        _ => null,
    };
}
