using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Tests.Trees;

public sealed class BoostedEstimatesTests
{
    // Boosting measures R² on the rows that each ensemble held out. An ensemble that had seen its rows would score higher.
    [Fact]
    public async Task A_groups_estimate_for_one_of_the_labels_folds_has_not_seen_its_rows()
    {
        var table = new RandomTable(3000, coded: 0, sparse: 0, groups: 2);
        RateProblem problem = table.Problem(table.Model(), Objective.Error, "gap(positive_rate by g) <= 0.02");
        var shard = new TableShard(table.Shard(0, 1), problem.Layout, new ShardPlace(0, 1, table.Rows.Length));
        var schema = new FeatureSchema(table.Layout, [.. Enumerable.Repeat(-1, table.Layout.Dense)], []);
        var estimates = new BoostedEstimates(problem, schema, Targets.For(table.Strata, problem), new ModelSpec(ModelKind.Trees), 0);
        while (!estimates.IsFinished)
        {
            await estimates.StepAsync(new LocalExecutor([shard]), default);
        }

        int index = Array.FindIndex(estimates.Targets, target => target.IsGroup);
        (Target group, var scorer, float[] score) = (estimates.Targets[index], new EnsembleScorer(estimates.Inputs), new float[1]);
        double squares = 0;
        foreach ((int fold, Ensemble[] ensembles) in estimates.ByFold.Index())
        {
            foreach (RowRange range in estimates.Folds.HeldOut(shard, fold))
            {
                for (int row = range.Start; row < range.Start + range.Count; row++)
                {
                    scorer.Load(shard.Rows.Features, [row]);
                    scorer.Score(ensembles[index], score);
                    squares += Math.Pow(group.Center + (group.Deviation * score[0]) - (group.Members[range.Stratum] ? 1 : 0), 2);
                }
            }
        }

        Assert.NotEqual(estimates.Folds, TreeHyperparameters.FoldsFor(group, estimates.Folds));
        Assert.Equal(estimates.Describe()[index].Explained, 1 - (squares / table.Rows.Length / group.MostHessian), 2e-4);
    }

    [Theory]
    [InlineData(null, 0.06, 0.2)]
    [InlineData(0.02, 0.02, 0.02)]
    [InlineData(0.5, 0.5, 0.5)]
    public void The_learning_rate_rises_to_a_limit_unless_the_job_gives_one(double? given, double first, double last)
    {
        var label = new Target("yes", TargetKind.Class, [], 0.5) { IsLabel = true };

        var settings = TreeHyperparameters.For(label, new ModelSpec(ModelKind.Trees) { LearningRate = given }, 1000, Folds.Covering(8));

        Assert.Equal((first, last), (settings.RateOfTree(0), settings.RateOfTree(settings.MostTrees)));
    }
}
