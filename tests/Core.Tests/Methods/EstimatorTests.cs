using DistOpt.Core.Estimators;
using DistOpt.Core.Oracles;

namespace DistOpt.Core.Tests.Methods;

/// <summary>
/// The point drifts, as under a method. The plain mean gets as many function evaluations, those at the previous point
/// included.
/// </summary>
public class EstimatorTests
{
    private const int Steps = 1000;
    private const int Small = 24;

    private static readonly LocalOracle Oracle = Core.Custom.FunctionShard.InProcess(KnownProblem.Rows.Shards);

    [Fact]
    public void Spider_errs_less_than_a_plain_mean_of_the_same_cost()
    {
        const int Period = 25;
        var estimator = new SpiderEstimator();

        double tracked = Error(step => estimator.Update(step % Period == 0 ? Oracle.Ask(new Query(At(step))) : Pair(step))[1]);

        Assert.InRange(tracked, 1e-9, PlainError((600 / Period) + (2 * Small)) / 5);
    }

    [Theory]
    [InlineData(0.05, null)]
    [InlineData(0.2, 0.8)]
    public void Msvr_errs_less_than_a_plain_mean_of_the_same_cost(double gamma, double? correction) =>
        Assert.InRange(MsvrError(gamma, correction), 1e-9, PlainError(2 * Small) / 1.5);

    [Fact]
    public void Msvr_lags_without_its_correction() => Assert.True(MsvrError(0.05, 0) > 2 * MsvrError(0.05, null));

    [Fact]
    public void Msvr_leaves_the_other_sums_alone_and_corrects_for_the_steps_they_miss()
    {
        var estimator = new MsvrEstimator(0.5, null);
        estimator.Reset([1, 1, 1, 1]);

        estimator.Update(new Reply(1, [3, 3, 3, 3], [2, 2, 2, 2], [], []), [2], among: 4);

        // γ′ = 3/(1·0.5) + 0.5.
        Assert.Equal([1, 1, 0.5 + 1.5 + 6.5, 1], estimator.Sums);
    }

    private static double[] At(int step) => [Math.Cos(step / 100.0), Math.Sin(step / 100.0)];

    private static Reply Pair(int step) => Oracle.Ask(new Query(At(step), new MiniBatch(Small, 1, step)) { Previous = At(step - 1) });

    private static double PlainError(int size) =>
        Error(step => Oracle.Ask(new Query(At(step), new MiniBatch(size, 1, step))).Sums[1]);

    private static double MsvrError(double gamma, double? correction)
    {
        var estimator = new MsvrEstimator(gamma, correction);
        estimator.Reset(Pair(0).PreviousSums);
        return Error(step =>
        {
            estimator.Update(Pair(step), [1], among: 1);
            return estimator.Sums[1];
        });
    }

    private static double Error(Func<int, double> estimate) =>
        Math.Sqrt(
            Enumerable.Range(0, Steps).Average(step => Math.Pow(estimate(step) - Oracle.Ask(new Query(At(step))).Sums[1], 2)));
}
