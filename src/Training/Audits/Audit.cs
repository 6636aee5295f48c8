using DistOpt.Core;
using DistOpt.Core.Certificates;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Audits;

/// <summary>Requirements counted on a labelled table, with the strata and kernels that training uses.</summary>
/// <param name="Data">The table's strata and stratum counts. Its shard files are gone.</param>
/// <param name="Layout">Where each sum lies.</param>
/// <param name="Objective">Reported beside the requirements.</param>
/// <param name="Metrics">The decisions' sums.</param>
internal sealed record Audit(Dataset Data, SumLayout Layout, Objective Objective, SplitMetrics Metrics)
{
    /// <summary>The column of row weights, if any.</summary>
    public string? Weight { get; init; }

    /// <summary>The column of decisions, where no model was audited.</summary>
    public string? Column { get; init; }

    /// <summary>The checksum of the model that was audited.</summary>
    public string? Checksum { get; init; }

    /// <summary>Audits one of our models.</summary>
    public static Audit OfModel(
        StoredModel model, DataSpec data, IReadOnlyList<Requirement> requirements, Objective objective,
        CancellationToken cancellation)
    {
        var plan = new IngestPlan(data, StratificationKeys.Of(objective, requirements)) { Encoder = model.Encoder, Classes = model.Classes };
        string checksum = ModelChecksum.Of(ModelFile.ToBytes(model));
        return Count(plan, objective, requirements, Measure, cancellation) with { Checksum = checksum };

        double[] Measure(Dataset rows, SumLayout layout)
        {
            // Local shards answer at once, so only the sort for an AUC is waited for.
            using var shards = new LocalShards(layout);
            return Evaluator.SumsAsync(model.Model, rows.Train, layout, shards, cancellation).AsTask().GetAwaiter().GetResult();
        }
    }

    /// <summary>Audits any system whose decisions stand in a column.</summary>
    public static Audit OfDecisions(
        string column, DataSpec data, IReadOnlyList<Requirement> requirements, CancellationToken cancellation)
    {
        if (requirements.FirstOrDefault(requirement => requirement.Quantity.Metric.IsLoss()) is { } loss)
        {
            throw new InputException(
                $"{MessageText.Quote(loss.Text)} needs scores, and a column of decisions has none. Bound a rate, or audit a model.");
        }

        var keys = StratificationKeys.Of(Objective.Error, requirements);
        string[] decisions = [.. keys.Decisions.Union([column])];
        int index = Array.IndexOf(decisions, column);
        var plan = new IngestPlan(data with { Features = [] }, keys with { Decisions = decisions });
        return Count(plan, Objective.Error, requirements, Measure, cancellation) with { Column = column };

        double[] Measure(Dataset rows, SumLayout layout) =>
            layout.SumsOf(rows.Train.Counts, stratum => rows.Strata.Strata[stratum].Decisions[index]);
    }

    /// <param name="confidence">The level at which to certify the requirements, taking these rows as fresh; or null.</param>
    public JobResult ToResult(double? confidence = null)
    {
        RequirementResult[] requirements = (Metrics with { WithIntervals = Weight is null }).Requirements();
        if (confidence is { } level)
        {
            Certification.RefuseUncovered(level, [.. Metrics.Compiled.Select(compiled => compiled.Requirement)], Weight);
            requirements = [.. requirements.Zip(Certificates.Of(Metrics, level, share: 1), (found, certificate) =>
                found with { Certificate = certificate })];
        }

        return new JobResult
        {
            Status = Verdict.StatusOf(requirements),
            Confidence = confidence,
            Objective = Metrics.Objective(Objective),
            Requirements = requirements,
            Data = ResultBuilder.Summarize(Data) with { Weight = Weight },
            DecisionColumn = Column,
            ModelChecksum = Checksum,
            Version = ResultBuilder.Version,
            CodedWarnings =
            [
                .. Data.Warnings,
                .. ResultWarnings.Undefined(Metrics, "audited"),
                .. ResultWarnings.SmallGroups(Metrics, Data.Strata).Distinct(),
                .. ResultWarnings.NearlyConstant(Metrics, Data.Strata, Data.Train.Counts, Layout),
            ],
        };
    }

    private static Audit Count(
        IngestPlan plan,
        Objective objective,
        IReadOnlyList<Requirement> requirements,
        Func<Dataset, SumLayout, double[]> measure,
        CancellationToken cancellation)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("distopt-audit-");
        try
        {
            Dataset data = Ingest.Run(plan, folder.FullName, cancellation);
            var layout = SumLayout.For(data.Strata, objective, requirements);
            var compiler = new RateCompiler(data.Strata, data.Train.Counts, layout);
            var metrics = SplitMetrics.Of(compiler, objective, requirements, measure(data, layout));
            return new Audit(data, layout, objective, metrics) { Weight = plan.Data.Weight };
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
