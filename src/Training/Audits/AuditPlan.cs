using DistOpt.Core;
using DistOpt.Core.Certificates;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using DistOpt.Data.Readers.Values;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Audits;

/// <summary>An audit before its table is read. The reading and the counting may each happen here or on a cluster.</summary>
/// <param name="Ingest">How to read the table.</param>
/// <param name="Objective">Reported beside the requirements, unless the table has no labels for it.</param>
/// <param name="Requirements">What to count.</param>
/// <param name="DecisionsOf">Where a column holds the decisions, each stratum has one. Null for a model.</param>
internal sealed record AuditPlan(
    IngestPlan Ingest, Objective Objective, IReadOnlyList<Requirement> Requirements, Func<StratumTable, int[]>? DecisionsOf)
{
    private StoredModel? Stored { get; init; }

    private string? Column { get; init; }

    private double? Confidence { get; init; }

    /// <summary>
    /// Audits one of our models. Its entity and costs apply unless <paramref name="data"/> gives others, or "" for no entity.
    /// The table may lack the model's label column if no requirement needs it.
    /// </summary>
    public static AuditPlan OfModel(StoredModel model, DataSpec data, IReadOnlyList<Requirement> requirements, Objective objective)
    {
        data = data with
        {
            Entity = data.Entity ?? model.Entity,
            Costs = data.Costs ?? model.Costs,
            Exposure = model.Exposure,
            BaseScore = model.Encoder.BaseScore?.Name,
            LabelIsOptional = data.Label == model.Label && requirements.Count > 0 && FirstNeedingLabels(requirements) is null,
        };
        var keys = StratificationKeys.Of(objective, requirements);
        Array.ForEach([.. requirements.Select(rule => rule.Quantity.Cutoff).OfType<double>()], share => model.ThresholdAt(share));
        var plan = new IngestPlan(data, keys) { Encoder = model.Encoder, Classes = model.Classes };
        return Create(plan, objective, requirements, null) with { Stored = model };
    }

    /// <summary>A model's own requirements. A log is watched only at the model's own threshold.</summary>
    public static Requirement[] RulesOf(StoredModel model, string? over) =>
        [.. model.Requirements.Where(rule => over is null || rule.Quantity.Cutoff is null)];

    /// <summary>Audits any system whose decisions stand in a column.</summary>
    public static AuditPlan OfDecisions(string column, DataSpec data, IReadOnlyList<Requirement> requirements)
    {
        RefuseLosses(requirements, "a column of decisions has none");
        var keys = StratificationKeys.Of(Objective.Error, requirements);

        // With no labels, the last column of decisions names the classes.
        var plan = new IngestPlan(data with { Features = [] }, keys with { Decisions = [.. keys.Decisions.Except([column]), column] });
        return Create(plan, Objective.Error, requirements, Decide) with { Column = column };

        static int[] Decide(StratumTable table) => [.. table.Strata.Select(stratum => stratum.Decisions[^1])];
    }

    /// <summary>Audits any system that decides for the positive class where a column's score is at least the threshold.</summary>
    public static AuditPlan OfScores(string column, double threshold, DataSpec data, IReadOnlyList<Requirement> requirements)
    {
        RefuseLosses(requirements, "another system's scores have no known scale");
        var keys = StratificationKeys.Of(Objective.Error, requirements);
        var passes = new Comparison(column, Relation.AtLeast, TextKey.Spell(threshold), threshold) { NeedsValue = true };
        var plan = new IngestPlan(data with { Features = [] }, keys with { Conditions = [.. keys.Conditions, passes] });
        return Create(plan, Objective.Error, requirements, Decide) with { Column = $"{column} >= {passes.Text}" };

        static int[] Decide(StratumTable table) => table.Classes.Count == 2
            ? [.. table.Strata.Select(stratum => stratum.Conditions[^1] ? 1 : 0)]
            : throw new InputException(
                $"A threshold chooses between two classes, and there are {table.Classes.Count}: {MessageText.List(table.Classes.Names)}. "
                + "Put the decisions in a column, and use --decision.");
    }

    /// <summary>Refuses, before any row is read, what a certificate or a watch at this level cannot cover.</summary>
    public AuditPlan At(double? confidence)
    {
        if (Ingest.Data.Time is not null)
        {
            LogAudit.RefuseUncovered(Ingest, Requirements, confidence);
        }
        else if (confidence is { } level)
        {
            Certification.RefuseUncovered(level, Requirements, Ingest.Data.Weight, Ingest.Data.Costs, Ingest.Memberships);
        }
        else
        {
            return this;
        }

        return this with { Confidence = confidence, Ingest = Ingest with { FindsCopies = true } };
    }

    public SumLayout LayoutFor(Dataset data) => SumLayout.For(data.Strata, Counted(data), Requirements);

    /// <summary>Reads and counts in this process.</summary>
    public async Task<Audit> RunAsync(CancellationToken cancellation, Action<ReadProgress>? progress = null)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("distopt-audit-");
        try
        {
            Dataset data = Data.Datasets.Ingest.Run(Ingest with { Progress = progress }, folder.FullName, cancellation);
            using var shards = new LocalShards(LayoutFor(data));
            return await CountAsync(data, shards, cancellation);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    /// <summary>Counts on a table that has been read as <see cref="Ingest"/> says.</summary>
    public async Task<Audit> CountAsync(Dataset data, IJobShards shards, CancellationToken cancellation)
    {
        if (Confidence is not null && Ingest.Data.Time is null && Stored?.WasTrainedOn(data) == true)
        {
            throw new InputException(
                "The model was trained on these rows, so they cannot certify it. Audit rows that it has never seen, "
                + "train with confidence, or leave --confidence out to count these.");
        }

        (SumLayout layout, int[]? decisions) = (LayoutFor(data), DecisionsOf?.Invoke(data.Strata));
        return new Audit(data, layout, ObjectiveOn(data), await MetricsAsync(data.Train))
        {
            Weight = Ingest.Data.Weight,
            Entity = Ingest.Data.Entity,
            Independent = data.Certification is { } sample ? await MetricsAsync(sample) with { WithIntervals = true } : null,
            Column = Column,
            Checksum = Stored is null ? null : Stored.Checksum ?? ModelChecksum.Of(ModelFile.ToBytes(Stored)),
            Uncounted = [.. (Stored is null ? [] : RulesOf(Stored, Ingest.Data.Time))
                .Where(own => !Requirements.Any(given => IsSame(given, own))).Select(own => own.Text)],
            Log = Ingest.Data.Time is { } column
                ? await new LogAudit(data, layout, Stored?.Model, decisions)
                    .RunAsync(column, Requirements, Confidence, shards, cancellation)
                : null,
        };

        async Task<SplitMetrics> MetricsAsync(Split rows) => SplitMetrics.Of(
            new RateCompiler(data.Strata, rows.Counts, layout, data.Train.Counts),
            Counted(data),
            Requirements,
            decisions is null
                ? await Evaluator.SumsAsync(
                    Stored!.Model, Array.ConvertAll(layout.Cutoffs, Stored.ThresholdAt), rows, layout, shards, cancellation)
                : layout.SumsOf(rows.Counts, stratum => decisions[stratum]));

        static bool IsSame(Requirement one, Requirement other) => one.LimitsTheSameAs(other) && one.Bound == other.Bound;
    }

    private static Requirement? FirstNeedingLabels(IReadOnlyList<Requirement> requirements) =>
        requirements.FirstOrDefault(requirement => requirement.Quantity.Metric.NeedsLabels());

    private static void RefuseLosses(IReadOnlyList<Requirement> requirements, string reason)
    {
        if (requirements.FirstOrDefault(rule => !rule.Quantity.Metric.CountsDecisions() || rule.Quantity.Cutoff is not null) is { } loss)
        {
            throw new InputException(
                $"{MessageText.Quote(loss.Text)} needs scores of a model, and {reason}. Bound a rate, or audit a model.");
        }
    }

    private static AuditPlan Create(
        IngestPlan plan, Objective objective, IReadOnlyList<Requirement> requirements, Func<StratumTable, int[]>? decisionsOf)
    {
        if (plan.Data.Label == DataSpec.NoLabel && FirstNeedingLabels(requirements) is { } needy)
        {
            throw new InputException(
                $"{MessageText.Quote(needy.Text)} compares decisions with the true outcomes. Name their column with --label. "
                + "Only positive_rate, decision_rate and churn need none.");
        }

        plan = plan.Data.Entity is "" ? plan with { Data = plan.Data with { Entity = null } } : plan;
        return new AuditPlan(plan, objective, requirements, decisionsOf);
    }

    // With no labels the objective is not reported, but something stands in its place.
    private Objective Counted(Dataset data) => ObjectiveOn(data) ?? (data.Strata.Classes.Link is null ? Objective.Error : Objective);

    private Objective? ObjectiveOn(Dataset data) =>
        data.Label != DataSpec.NoLabel || !Objective.Quantity.Metric.NeedsLabels() ? Objective : null;
}
