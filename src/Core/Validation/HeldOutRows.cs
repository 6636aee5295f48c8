using System.Numerics.Tensors;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Shards;
using DistOpt.Core.State;
using DistOpt.Core.Stratification;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>The rows that validation counts, and the job's rates compiled for them. They must be counted first.</summary>
internal sealed class HeldOutRows(RateProblem training, StratumTable table, ValidationPlan plan, Folds folds) : ICheckpointable
{
    private readonly Dictionary<Requirement, CompiledRequirement> _compiled = new(ReferenceEqualityComparer.Instance);
    private double[] _totals = [];

    // Bucket by bucket, each stratum's weight.
    private double[] _bucketWeights = [];

    public ValidationPlan Plan => plan;

    public Folds Folds => folds;

    public bool IsCounted => _totals is not [];

    public StratumCounts Counts => field ??= RowCountsTask.CountsOf(_totals);

    /// <summary>The objective on these rows.</summary>
    public RateProblem Problem => field ??= new RateProblem(
        training.Layout, Counts, training.Objective, Compiler.Compile(training.Objective.Quantity, []), []);

    /// <summary>For each sum, the share of its stratum's weight that is held out.</summary>
    public double[] Shares => field ??= [.. Enumerable.Range(0, training.Sums).Select(training.Layout.StratumOf).Select(stratum =>
        stratum >= 0 && !folds.CoversAllRows && training.Counts.Weights[stratum] is > 0 and var all ? Counts.Weights[stratum] / all : 1)];

    // A group that has training rows is listed even if none of them is held out.
    private RateCompiler Compiler => field ??= new RateCompiler(table, Counts, training.Layout, training.Counts);

    public async ValueTask CountAsync(IShardExecutor shards, CancellationToken cancellation)
    {
        foreach (int bucket in plan.NeedsReplicates ? folds.AllHeldOut.EachBucket : [])
        {
            double[] totals = await new RowCountsTask(new RowSelection(1 << bucket), training.Layout.Strata).RunAsync(shards, cancellation);
            _bucketWeights = [.. _bucketWeights, .. RowCountsTask.CountsOf(totals).Weights];
        }

        _totals = await new RowCountsTask(folds.AllHeldOut, training.Layout.Strata).RunAsync(shards, cancellation);
    }

    public CompiledRequirement Compile(Requirement requirement) => _compiled.TryGetValue(requirement, out CompiledRequirement? known)
        ? known
        : _compiled[requirement] = Compiler.Compile(requirement);

    /// <summary>The sums of these rows, if a model did on them as it does on the training rows.</summary>
    public double[] ShareOf(ReadOnlySpan<double> trainingSums)
    {
        double[] sums = new double[trainingSums.Length];
        TensorPrimitives.Multiply(trainingSums, Shares, sums);
        return sums;
    }

    public RequirementEstimate Estimate(Requirement requirement, ValidationEstimate validation) =>
        RequirementEstimate.Of(Compile(requirement), validation.SumsFor(Compile(requirement)), Problem)
            .Inflated(DesignEffect(requirement, validation));

    /// <summary>
    /// How many times the variance of independent rows the requirement's rates have (Kish, 1965), from their spread between buckets.
    /// Clusters lie within buckets, so that spread includes them. By time the question is the next period's rate, whose own departure
    /// from the mean of B periods adds B + 1 times whatever spread chance does not explain.
    /// </summary>
    public double DesignEffect(Requirement requirement, ValidationEstimate validation)
    {
        (double[] Sums, double[] Weights)[] replicates =
            [.. validation.ByBucket.Zip(_bucketWeights.Chunk(training.Layout.Strata)).Where(bucket => bucket.Second.Sum() > 0)];
        if (replicates is not { Length: > 1 and int buckets })
        {
            return 1;
        }

        CompiledRequirement compiled = Compile(requirement);
        RateEstimate[] groups = RequirementEstimate.Of(compiled, validation.Sums, Problem).Groups;
        double[] precisions = [.. groups.Select((group, g) => compiled.Rates.Weights[g] > 0 ? 1 / Math.Pow(group.StandardError, 2) : 0)];
        Func<double[], double[], double[]> move = compiled.Rates.Linearize(validation.Sums);
        double[][] moves = Array.ConvertAll(replicates, bucket => move(bucket.Sums, bucket.Weights));
        double[] drift = [.. groups.Select((_, g) => moves.Average(bucket => bucket[g]))];
        (double squares, double freedom) = (0, 0);
        foreach (GroupSet set in compiled.Rates.Sets)
        {
            int[] varying = [.. set.Groups.Where(g => precisions[g] is > 0 and < double.PositiveInfinity)];
            freedom += Math.Max(varying.Length - (requirement.ComparesGroups ? 1 : 0), 0) * (buckets - 1);
            foreach (double[] bucket in varying is [] ? [] : moves)
            {
                // What moves all groups alike leaves their gap as it is.
                double common = requirement.ComparesGroups
                    ? varying.Sum(g => precisions[g] * (bucket[g] - drift[g])) / varying.Sum(g => precisions[g])
                    : 0;
                squares += varying.Sum(g => precisions[g] * Math.Pow(bucket[g] - drift[g] - common, 2));
            }
        }

        // The ratio is itself an estimate: hence Student's variance, and by time half its standard error is put down to chance.
        double ratio = freedom > 0 ? buckets * squares / freedom : 1;
        double clustered = plan.IsClustered ? Math.Max(ratio * freedom / Math.Max(freedom - 2, 1), 1) : 1;
        return plan.IsByTime ? Math.Max(clustered, 1 + ((buckets + 1) * Math.Max(ratio - 1 - Math.Sqrt(0.5 / freedom), 0))) : clustered;
    }

    public void SaveOrLoad(Archive archive)
    {
        _totals = archive.Values("totals", _totals);
        _bucketWeights = archive.Values("bucketWeights", _bucketWeights);
    }
}
