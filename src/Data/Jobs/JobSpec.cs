using DistOpt.Core;
using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Data.Datasets;

namespace DistOpt.Data.Jobs;

/// <summary>A job file, parsed and validated.</summary>
internal sealed record JobSpec(DataSpec Data)
{
    public ModelSpec Model { get; init; } = ModelSpec.Linear;

    /// <summary>Whether the text named a model. A request or run that an earlier version stored without one meant a linear model.</summary>
    public bool NamesModel { get; init; }

    /// <summary>By column: 1 if the positive class's score may only rise with it, and -1 if it may only fall.</summary>
    public IReadOnlyDictionary<string, int> Monotone { get; init; } = new Dictionary<string, int>();

    public Objective Objective { get; init; } = Objective.Error;

    public IReadOnlyList<Requirement> Requirements { get; init; } = [];

    /// <summary>The level at which to certify the requirements for unseen rows, if any.</summary>
    public double? Confidence { get; init; }

    /// <summary>Shares of positive decisions at which each gap and ratio must hold too, ascending.</summary>
    public IReadOnlyList<double> Cutoffs { get; init; } = [];

    public HoldsOn HoldsOn { get; init; }

    public MethodSpec Method { get; init; } = MethodSpec.Auto;

    public ulong Seed { get; init; }

    public long? Steps { get; init; }

    public int? Shards { get; init; }

    public TimeSpan? TimeLimit { get; init; }

    /// <summary>How many full passes to spend on measuring the answer's stationarity, if any.</summary>
    public int? StationarityPasses { get; init; }
}
