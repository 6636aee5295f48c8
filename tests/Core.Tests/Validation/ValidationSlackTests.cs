using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Tests.Validation;

public sealed class ValidationSlackTests
{
    private const string Gap = "gap(positive_rate by g) <= 0.02";

    [Fact]
    public void A_compared_groups_slack_follows_the_common_rate_and_its_own_rows()
    {
        var table = new RandomTable(4000, groups: 2);
        double common = table.Rows.Average(row => row.Label);

        double[] allowances = AllowancesOf(table, Gap, pessimism: 0);

        Assert.All([0, 1], group => Assert.Equal(
            -0.225 * Math.Sqrt(common * (1 - common) / table.Rows.Count(row => row.Group == group)), allowances[group], 1e-12));
    }

    [Theory]
    [InlineData(2, Gap, false)]
    [InlineData(5, Gap, true)]
    [InlineData(2, "positive_rate <= 0.2", true)]
    public void Out_of_fold_noise_adds_slack_except_between_two_groups(int groups, string rule, bool adds)
    {
        var table = new RandomTable(4000, groups: groups);

        Assert.Equal(adds, AllowancesOf(table, rule, pessimism: 0.5)[0] < AllowancesOf(table, rule, pessimism: 0)[0]);
    }

    // For a model that decides every row's own label.
    private static double[] AllowancesOf(RandomTable table, string rule, double pessimism)
    {
        RateProblem problem = table.Problem(table.Model(), Objective.Error, rule);
        double[] sums = problem.Layout.SumsOf(table.Counts, stratum => table.Strata.Strata[stratum].Label);
        return ValidationSlack.ForTraining(problem.Requirements[0], sums, new OfAllRows(pessimism)).Allowances;
    }

    private sealed class OfAllRows(double pessimism) : Validator
    {
        public override double Coverage => 1;

        public override double Pessimism => pessimism;

        public override ValueTask<double[]> EstimateAsync(
            double[] parameters, double[] trainingSums, IShardExecutor shards, CancellationToken cancellation) =>
            throw new NotSupportedException();

        public override ValueTask<ScoreSample> SampleAsync(double[] parameters, IShardExecutor shards, CancellationToken cancellation) =>
            throw new NotSupportedException();

        public override GroupRates ValidationRates(GroupRates rates) => rates;
    }
}
