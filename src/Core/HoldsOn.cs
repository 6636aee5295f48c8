namespace DistOpt.Core;

/// <summary>The rows for which a job's requirements must hold.</summary>
internal enum HoldsOn
{
    /// <summary>The training rows, and the population that they came from.</summary>
    New,

    /// <summary>The training rows alone, as when the table is the whole population.</summary>
    Training,
}
