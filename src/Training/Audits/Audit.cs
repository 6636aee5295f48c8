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

    /// <summary>With an entity: the sums over one row of each, which are what a certificate may count.</summary>
    public SplitMetrics? Independent { get; init; }

    /// <summary>The column of decisions, or the test on a column of scores, where no model was audited.</summary>
    public string? Column { get; init; }

    /// <summary>The checksum of the model that was audited.</summary>
    public string? Checksum { get; init; }

    /// <summary>
    /// Audits one of our models. Its entity and costs apply unless <paramref name="data"/> gives others, or "" for no entity.
    /// The table may lack the model's label column if no requirement needs it.
    /// </summary>
    public static Audit OfModel(
        StoredModel model, DataSpec data, IReadOnlyList<Requirement> requirements, Objective objective,
        CancellationToken cancellation)
    {
        data = data with
        {
            Entity = data.Entity ?? model.Entity,
            Costs = data.Costs ?? model.Costs,
            LabelIsOptional = data.Label == model.Label && requirements.Count > 0 && FirstNeedingLabels(requirements) is null,
        };
        var keys = StratificationKeys.Of(objective, requirements);
        var plan = new IngestPlan(data, keys) { Encoder = model.Encoder, Classes = model.Classes };
        string checksum = ModelChecksum.Of(ModelFile.ToBytes(model));
        return Count(plan, objective, requirements, Measure, cancellation) with { Checksum = checksum };

        double[] Measure(StratumTable strata, Split rows, SumLayout layout)
        {
            // Local shards answer at once, so only the sort for an AUC is waited for.
            using var shards = new LocalShards(layout);
            return Evaluator.SumsAsync(model.Model, rows, layout, shards, cancellation).AsTask().GetAwaiter().GetResult();
        }
    }

    /// <summary>Audits any system whose decisions stand in a column.</summary>
    public static Audit OfDecisions(
        string column, DataSpec data, IReadOnlyList<Requirement> requirements, CancellationToken cancellation)
    {
        RefuseLosses(requirements, "a column of decisions has none");
        var keys = StratificationKeys.Of(Objective.Error, requirements);

        // With no labels, the last column of decisions names the classes.
        var plan = new IngestPlan(data with { Features = [] }, keys with { Decisions = [.. keys.Decisions.Except([column]), column] });
        return Count(plan, Objective.Error, requirements, Measure, cancellation) with { Column = column };

        static double[] Measure(StratumTable strata, Split rows, SumLayout layout) =>
            layout.SumsOf(rows.Counts, stratum => strata.Strata[stratum].Decisions[^1]);
    }

    /// <summary>Audits any system that decides for the positive class where a column's score is at least the threshold.</summary>
    public static Audit OfScores(
        string column, double threshold, DataSpec data, IReadOnlyList<Requirement> requirements, CancellationToken cancellation)
    {
        RefuseLosses(requirements, "another system's scores have no known scale");
        var keys = StratificationKeys.Of(Objective.Error, requirements);
        var passes = new Comparison(column, Relation.AtLeast, TextKey.Spell(threshold), threshold) { NeedsValue = true };
        var plan = new IngestPlan(data with { Features = [] }, keys with { Conditions = [.. keys.Conditions, passes] });
        return Count(plan, Objective.Error, requirements, Measure, cancellation) with { Column = $"{column} >= {passes.Text}" };

        static double[] Measure(StratumTable strata, Split rows, SumLayout layout) => layout.Classes == 2
            ? layout.SumsOf(rows.Counts, stratum => strata.Strata[stratum].Conditions[^1] ? 1 : 0)
            : throw new InputException(
                $"A threshold chooses between two classes, and there are {layout.Classes}: {MessageText.List([.. strata.Classes.Names])}. "
                + "Put the decisions in a column, and use --decision.");
    }

    /// <param name="confidence">The level at which to certify the requirements, taking these rows as fresh; or null.</param>
    public JobResult ToResult(double? confidence = null)
    {
        RequirementResult[] requirements = (Metrics with { WithIntervals = Weight is null && Entity is null }).Requirements();
        if (confidence is { } level)
        {
            Certification.RefuseUncovered(
                level, [.. Metrics.Compiled.Select(compiled => compiled.Requirement)], Weight, Data.Strata.Keys.Costs);
            requirements = [.. Certificates.Of(Independent ?? Metrics, level, share: 1, Entity).Select((certificate, r) =>
                requirements[r] with { Certification = Independent?.Measure(r), Certificate = certificate })];
        }

        bool hasLabels = Data.Label != DataSpec.NoLabel;
        return new JobResult
        {
            Status = Verdict.StatusOf(requirements),
            Confidence = confidence,
            Objective = Objective is null ? null : Metrics.Objective(Objective),
            Requirements = requirements,
            Data = ResultBuilder.Summarize(Data) with { Weight = Weight, Entity = Entity, CertificationRows = null },
            DecisionColumn = Column,
            ModelChecksum = Checksum,
            Version = ResultBuilder.Version,
            CodedWarnings =
            [
                .. Data.Warnings,
                .. ResultWarnings.Undefined(Metrics, "audited"),
                .. ResultWarnings.SmallGroups(Metrics, Data.Strata).Distinct(),
                .. hasLabels ? ResultWarnings.NearlyConstant(Metrics, Data.Strata, Data.Train.Counts, Layout) : [],
            ],
        };
    }

    private static Requirement? FirstNeedingLabels(IReadOnlyList<Requirement> requirements) =>
        requirements.FirstOrDefault(requirement => requirement.Quantity.Metric.NeedsLabels());

    private static void RefuseLosses(IReadOnlyList<Requirement> requirements, string reason)
    {
        if (requirements.FirstOrDefault(requirement => requirement.Quantity.Metric.IsLoss()) is { } loss)
        {
            throw new InputException(
                $"{MessageText.Quote(loss.Text)} needs scores of a model, and {reason}. Bound a rate, or audit a model.");
        }
    }

    private static Audit Count(
        IngestPlan plan,
        Objective objective,
        IReadOnlyList<Requirement> requirements,
        Func<StratumTable, Split, SumLayout, double[]> measure,
        CancellationToken cancellation)
    {
        if (plan.Data.Label == DataSpec.NoLabel && FirstNeedingLabels(requirements) is { } needy)
        {
            throw new InputException(
                $"{MessageText.Quote(needy.Text)} compares decisions with the true outcomes. Name their column with --label. "
                + "Only positive_rate, decision_rate and churn need none.");
        }

        plan = plan.Data.Entity is null or ""
            ? plan with { Data = plan.Data with { Entity = null } }
            : plan with { CertificationShare = 1, KeepsCertificationRows = true };
        DirectoryInfo folder = Directory.CreateTempSubdirectory("distopt-audit-");
        try
        {
            Dataset data = Ingest.Run(plan, folder.FullName, cancellation);
            bool hasObjective = data.Label != DataSpec.NoLabel || !objective.Quantity.Metric.NeedsLabels();
            Objective counted = hasObjective ? objective : Objective.Error;
            var layout = SumLayout.For(data.Strata, counted, requirements);
            return new Audit(data, layout, hasObjective ? objective : null, MetricsOf(data.Train))
            {
                Weight = plan.Data.Weight,
                Entity = plan.Data.Entity,
                Independent = data.Certification is { } sample ? MetricsOf(sample) with { WithIntervals = true } : null,
            };

            SplitMetrics MetricsOf(Split rows) => SplitMetrics.Of(
                new RateCompiler(data.Strata, rows.Counts, layout, data.Train.Counts),
                counted, requirements, measure(data.Strata, rows, layout));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
