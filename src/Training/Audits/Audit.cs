using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Training.Results;

namespace DistOpt.Training.Audits;

/// <summary>Requirements counted on a table, with the strata and kernels that training uses.</summary>
/// <param name="Data">The table's strata and stratum counts. Its shard files are gone.</param>
/// <param name="Layout">Where each sum lies.</param>
/// <param name="Objective">Reported beside the requirements, unless the table has no labels for it.</param>
/// <param name="Metrics">The decisions' sums.</param>
internal sealed record Audit(Dataset Data, SumLayout Layout, Objective? Objective, SplitMetrics Metrics)
{
    /// <summary>The column of row weights, if any.</summary>
    public string? Weight { get; init; }

    /// <summary>The column that marks one entity's rows, if any.</summary>
    public string? Entity { get; init; }

    /// <summary>With entities or copies of rows: the sums over one row of each, which are what a certificate may count.</summary>
    public SplitMetrics? Independent { get; init; }

    /// <summary>The column of decisions, or the test on a column of scores, where no model was audited.</summary>
    public string? Column { get; init; }

    /// <summary>The checksum of the model that was audited.</summary>
    public string? Checksum { get; init; }

    /// <summary>The model's own requirements that others replaced.</summary>
    public IReadOnlyList<string> Uncounted { get; init; } = [];

    /// <summary>For a log that was read in order: how, and what each requirement did.</summary>
    public (OverResult Over, WatchResult[] Watches)? Log { get; init; }

    /// <param name="confidence">The level at which to certify the requirements, taking these rows as fresh; or null.</param>
    public JobResult ToResult(double? confidence = null)
    {
        bool isPlainCount = Weight is null && Independent is null && Layout.Profiles == 1;
        RequirementResult[] requirements = (Metrics with { WithIntervals = isPlainCount }).Requirements();
        if (Log is (_, { } watches))
        {
            requirements = [.. requirements.Zip(watches, (requirement, watch) => requirement with { Watch = watch })];
        }
        else if (confidence is { } level)
        {
            requirements = [.. Certificates.Of(Independent ?? Metrics, level, Data.Train.Counts.TotalRows, Entity)
                .Select((certificate, r) => requirements[r] with { Certification = Independent?.Measure(r), Certificate = certificate })];
        }

        bool hasLabels = Data.Label != DataSpec.NoLabel;
        return Verdict.Answered(new JobResult
        {
            Status = Log is null ? Verdict.StatusOf(requirements)
                : Array.Exists(requirements, requirement => requirement.Watch!.Alarm is not null) ? JobStatus.Missed
                : JobStatus.Met,
            Confidence = Log is null ? confidence : null,
            Over = Log?.Over,
            Objective = Objective is null ? null : Metrics.Objective(Objective),
            Requirements = requirements,
            Data = ResultBuilder.Summarize(Data) with { Weight = Weight, Entity = Entity, CertificationRows = null },
            DecisionColumn = Column,
            Uncounted = Uncounted.Count > 0 ? Uncounted : null,
            ModelChecksum = Checksum,
            Version = ResultBuilder.Version,
            CodedWarnings =
            [
                .. Data.Warnings,
                .. ResultWarnings.Undefined(Metrics, "audited"),
                .. ResultWarnings.SmallGroups(Metrics, Data.Strata).Distinct(),
                .. hasLabels ? ResultWarnings.NearlyConstant(Metrics, Data.Strata, Data.Train.Counts, Layout) : [],
            ],
        });
    }
}
