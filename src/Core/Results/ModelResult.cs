namespace DistOpt.Core.Results;

/// <param name="Kind">"linear", "mlp" or "trees".</param>
internal sealed record ModelResult(string Kind)
{
    /// <summary>A network's L2 weight, in rows.</summary>
    public double? L2 { get; init; }

    /// <summary>What a tree model's ensembles estimate.</summary>
    public IReadOnlyList<EstimateResult>? Estimates { get; init; }

    /// <summary>How many more trees a tree model has for the sake of its requirements.</summary>
    public int? CorrectionTrees { get; init; }

    /// <summary>With <c>model: auto</c>, the kinds that were tried.</summary>
    public IReadOnlyList<CandidateResult>? Candidates { get; init; }
}

/// <param name="Name">A class, an earlier decision or a price; in a result of 0.1.0, also a group.</param>
/// <param name="Trees">How many trees it has.</param>
/// <param name="Explained">The share of a constant's loss that the trees remove on held-out rows. For a group, R².</param>
internal sealed record EstimateResult(string Name, int Trees, double Explained)
{
    public bool IsGroup { get; init; }
}

/// <param name="Kind">The kind of model.</param>
/// <param name="Met">Whether it met the requirements on the training rows; null if it was not fitted to them.</param>
/// <param name="Validation">Its objective's validation value.</param>
internal sealed record CandidateResult(string Kind, bool? Met, double? Validation)
{
    /// <summary>Its log loss on held-out rows, with no requirements.</summary>
    public double? LogLoss { get; init; }
}
