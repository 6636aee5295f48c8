using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Tests.Shards;

public sealed class NetworkShardTests
{
    private static readonly string[] AllLosses = ["log_loss <= 1", "hinge_loss <= 1", "sigmoid_loss <= 1"];

    [Theory]
    [InlineData(2, false, new int[0])]
    [InlineData(2, true, new int[0])]
    [InlineData(4, true, new int[0])]
    [InlineData(3, false, new[] { 6 })]
    public void Subgradients_match_finite_differences_of_the_surrogates(int classes, bool weighted, int[] hidden)
    {
        var table = new RandomTable(300, classes: classes, weighted: weighted);
        NetworkProblem problem = table.Problem(table.Model(hidden), Objective.Error, AllLosses);
        double[] point = RandomTable.Point(problem.Dimension);
        double[][] weightings = [RandomTable.Point(problem.Sums, seed: 2), RandomTable.Point(problem.Sums, seed: 3)];
        PlainRow[][] byStratum = table.ByStratum(table.Rows);

        Reply reply = table.Oracle(problem, shards: 3).Ask(new Query(point) { Weightings = weightings });

        Assert.All(weightings, (weighting, i) => FiniteDifferences.AssertGradient(x => Surrogate(x, weighting), point, reply.Gradients[i]));

        double Surrogate(double[] x, double[] weighting) => byStratum.Index().Sum(stratum => stratum.Item.Sum(row =>
        {
            SumLayout layout = problem.Layout;
            double[] outputs = RandomTable.Outputs(problem.Architecture, x, row.X), s = classes == 2 ? [0, outputs[0]] : outputs;
            double[] p = [.. s.Select(score => Math.Exp(score) / s.Sum(Math.Exp))];
            return row.Weight * (
                Enumerable.Range(0, classes).Skip(classes == 2 ? 1 : 0).Sum(k => weighting[layout.Decided(stratum.Index, k)] * p[k])
                - Enumerable.Range(0, classes).Sum(k => weighting[layout.CrossEntropy(stratum.Index, k)] * Math.Log(p[k]))
                + (weighting[layout.Sigmoid(stratum.Index)] * (1 - p[row.Label]))
                + (weighting[layout.Hinge(stratum.Index)] * Math.Max(0, 1 + s.Where((_, k) => k != row.Label).Max() - s[row.Label])));
        }));
    }

    [Fact]
    public void The_auc_and_its_subgradient_match_sums_over_all_pairs()
    {
        var table = new RandomTable(200, dense: 4, coded: 0, sparse: 0, weighted: true);
        NetworkProblem problem = table.Problem(table.Model(), RequirementParser.ParseObjective("auc", maximize: true));
        double[] point = RandomTable.Point(problem.Dimension);

        Reply reply = table.Oracle(problem).Ask(new Query(point) { Weightings = [problem.Weigh(1, [], new double[problem.Sums])] });

        Assert.Equal(-MeanOverPairs(point, margin => margin > 0 ? 1 : 0), problem.Rates.ObjectiveAt(reply.Sums), 1e-3);
        FiniteDifferences.AssertGradient(x => MeanOverPairs(x, margin => Math.Log(1 + Math.Exp(-margin))), point, reply.Gradients[0], 0.01);

        double MeanOverPairs(double[] x, Func<double, double> loss)
        {
            ILookup<int, (double Score, double Weight)> rows =
                table.Rows.ToLookup(row => row.Label, row => (RandomTable.Outputs(problem.Architecture, x, row.X)[0], row.Weight));
            return rows[1].Sum(a => rows[0].Sum(b => a.Weight * b.Weight * loss(a.Score - b.Score)))
                / (rows[1].Sum(a => a.Weight) * rows[0].Sum(b => b.Weight));
        }
    }

    [Theory]
    [InlineData(2000, 2, 3, 100)]
    [InlineData(2000, 2, 40, 30)]
    [InlineData(90_000, 5, 3, 200)]
    public void Mini_batches_are_unbiased_even_if_they_leave_out_cells_or_shards(int rows, int shards, int groups, int size)
    {
        const int Batches = 6000;
        var table = new RandomTable(rows, groups: groups);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error);
        LocalOracle oracle = table.Oracle(problem, shards);
        double[] point = RandomTable.Point(problem.Dimension), exact = oracle.Ask(new Query(point)).Sums;

        Reply[] replies = [.. Enumerable.Range(0, Batches).Select(step => oracle.Ask(new Query(point, new MiniBatch(size, 7, step))))];

        Assert.Equal(size, replies.Average(reply => reply.Rows), 0.02 * size);
        for (int stratum = 0; stratum < problem.Layout.Strata; stratum++)
        {
            double error = Math.Sqrt(replies.Average(reply => Math.Pow(reply.Sums[stratum] - exact[stratum], 2)) / Batches);
            Assert.Equal(exact[stratum], replies.Average(reply => reply.Sums[stratum]), (4.5 * error) + 1e-9);
        }
    }

    [Fact]
    public void Both_points_are_measured_on_the_same_rows_and_a_call_can_be_repeated()
    {
        var table = new RandomTable(1000);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error, AllLosses);
        LocalOracle oracle = table.Oracle(problem, shards: 4);
        double[] current = RandomTable.Point(problem.Dimension), previous = RandomTable.Point(problem.Dimension, seed: 2);
        var batch = new MiniBatch(100, 1, 5);

        Reply both = oracle.Ask(new Query(current, batch) { Previous = previous });

        Assert.Equal(oracle.Ask(new Query(current, batch)).Sums, both.Sums);
        Assert.Equal(oracle.Ask(new Query(previous, batch)).Sums, both.PreviousSums);
        Assert.NotEqual(oracle.Ask(new Query(current, batch with { Step = 6 })).Sums, both.Sums);
    }

    [Fact]
    public void A_wide_models_spent_gradients_are_reused_without_harm_to_any_reply()
    {
        var table = new RandomTable(60, sparse: 11_003);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error, AllLosses);
        LocalOracle oracle = table.Oracle(problem, shards: 3);
        var query = new Query(RandomTable.Point(problem.Dimension)) { Weightings = [RandomTable.Point(problem.Sums)] };
        double[] held = oracle.Ask(query).Gradients[0], expected = [.. held];

        double[] again = oracle.Ask(query).Gradients[0];

        Assert.NotSame(held, again);
        Assert.Equal(expected, held);
        Assert.Equal(expected, again);
        Assert.NotEqual(0, expected.Sum(Math.Abs));
    }

    [Fact]
    public void Paged_rows_are_told_of_a_mini_batch_and_not_of_a_full_pass()
    {
        var table = new RandomTable(1000);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error);
        PlainRow[][] byStratum = table.ByStratum(table.Rows);
        int[] starts = [.. Enumerable.Range(0, byStratum.Length + 1).Select(stratum => byStratum.Take(stratum).Sum(rows => rows.Length))];
        long told = 0;
        var rows = new ShardRows(table.Encode([.. byStratum.SelectMany(stratum => stratum)]), starts)
        {
            Expect = (_, count) => told += count,
        };
        var shard = new NetworkShard(rows, problem.Architecture, problem.Layout, new ShardPlace(0, 1, 1000));
        double[] point = RandomTable.Point(problem.Dimension);

        shard.Measure(new Query(point));
        Reply batch = shard.Measure(new Query(point, new MiniBatch(100, 1, 5)));

        Assert.InRange(batch.Rows, 90, 110);
        Assert.Equal(batch.Rows, told);
    }

    [Theory]
    [InlineData(0, -1)]
    [InlineData(9, 50)]
    [InlineData(36, 50)]
    [InlineData(36, int.MinValue)]
    public void A_row_number_outside_the_rows_is_refused_wherever_it_stands(int place, int row)
    {
        var table = new RandomTable(50);
        (Scorer scorer, FeatureRows rows) = (Scorer.For(table.Model()), table.Encode(table.Rows));
        int[] block = [0, .. Enumerable.Range(14, 36)];
        scorer.Forward(rows, block, new float[Scorer.Block]);
        block[place] = row;

        Assert.Throws<ArgumentException>(() => scorer.Forward(rows, block, new float[Scorer.Block]));
    }

    [Fact]
    public void A_pass_allocates_no_more_for_more_rows()
    {
        static long Allocated(int rows)
        {
            var table = new RandomTable(rows);
            NetworkProblem problem = table.Problem(table.Model(), Objective.Error, AllLosses);
            LocalOracle oracle = table.Oracle(problem);
            double[] point = RandomTable.Point(problem.Dimension);
            var query = new Query(point) { Previous = point, Weightings = [RandomTable.Point(problem.Sums)] };
            oracle.Ask(query);
            long before = GC.GetAllocatedBytesForCurrentThread();
            oracle.Ask(query);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.InRange(Allocated(20_000), 1, Allocated(1000));
    }

    [Fact]
    public void Histograms_give_the_count_at_every_edge()
    {
        var table = new RandomTable(500);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error);
        double[] point = RandomTable.Point(problem.Dimension);
        double[] scores = [.. table.Rows.Select(row => RandomTable.Outputs(problem.Architecture, point, row.X)[0])];

        double[] histograms = table.Oracle(problem).Ask(new Query(point) { Survey = Survey.Scores }).Survey;

        for (int bin = 1; bin < ScoreHistogram.Bins; bin++)
        {
            double above = histograms.Where((_, index) => index % ScoreHistogram.Bins >= bin).Sum();
            Assert.Equal(scores.Count(score => score > ScoreHistogram.LowerEdge(bin)), above);
        }
    }

    [Theory]
    [InlineData(6)]
    [InlineData(FeatureMoments.MostForCovariance)]
    public void Moments_match_the_scalar_form(int sparse)
    {
        var table = new RandomTable(300, sparse: sparse, weighted: true);
        NetworkProblem problem = table.Problem(table.Model(), Objective.Error);
        double Mean(Func<double[], double> of) => table.Rows.Sum(row => row.Weight * of(row.X)) / table.Counts.Weights.Sum();

        Reply reply = table.Oracle(problem, shards: 2).Ask(new Query(problem.Start(0)) { Survey = Survey.Moments });

        var moments = new FeatureMoments(table.Layout.Features, reply.Survey);
        for (int i = 0; i < table.Layout.Features; i++)
        {
            Assert.Equal(Mean(x => x[i]), moments.Mean(i), 1e-6);
            foreach (int j in moments.HasCovariance ? Enumerable.Range(0, table.Layout.Features) : [i])
            {
                Assert.Equal(Mean(x => x[i] * x[j]) - (Mean(x => x[i]) * Mean(x => x[j])), moments.Covariance(i, j), 1e-5);
            }
        }
    }
}
