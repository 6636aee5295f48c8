using System.Globalization;
using DistOpt.Core.Monitoring;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Tests.Monitoring;

/// <summary>Simulated logs of groups "a" and "b", in which a third of the rows are in "b" and 40% are positive.</summary>
public sealed class DecisionLogTests
{
    private const string Parity = "gap(positive_rate by g) <= 0.05";
    private const int Good = 24_000, More = 8000;

    private delegate double ChanceOfPositive(int row, int group, int label);

    [Fact]
    public void Logs_on_the_bound_seldom_raise_an_alarm() => AssertSeldomAlarmed(logs: 60);

    [Fact]
    [Trait("Category", "Long")]
    public void At_most_five_percent_of_500_logs_on_the_bound_ever_raise_an_alarm() => AssertSeldomAlarmed(logs: 500);

    [Fact]
    public void A_wider_gap_after_a_long_good_stretch_is_caught() => AssertCaught(logs: 40, least: 34);

    [Fact]
    [Trait("Category", "Long")]
    public void Nine_in_ten_of_500_wider_gaps_are_caught_within_8000_rows() => AssertCaught(logs: 500, least: 450);

    // Negatives are decided positive at a rate of 0.1 in "a" and 0.2 in "b", and positives at 0.8 and 0.7. Each bound is the true value.
    // At a risk of one half false alarms are common enough to count, so an unfair bet would show.
    [Theory]
    [InlineData("each(false_positive_rate by g) <= 0.2")]
    [InlineData("ratio(recall by g) >= 0.875")]
    [InlineData("ratio(false_positive_rate by g vs a) <= 2")]
    [InlineData("each(precision by g) >= 0.7")]
    [InlineData("each(f1 by g) >= 0.7")]
    [InlineData("gap(balanced_accuracy by g) <= 0.1")]
    [InlineData("each(cost by g) <= 0.48")]
    public void Every_kind_of_rule_keeps_its_risk_and_notices_a_lapse(string rule)
    {
        static double Usual(int row, int group, int label) => label == 0 ? 0.1 + (0.1 * group) : 0.8 - (0.1 * group);
        static double Lapsed(int row, int group, int label) => row < 2000 || group == 0 ? Usual(row, group, label) : 0.45;

        Assert.InRange(Enumerable.Range(0, 60).Count(seed => Watch(rule, Log(seed, 3000, Usual), risk: 0.5).Alarm is not null), 0, 30);
        Assert.All(Enumerable.Range(0, 5), seed =>
        {
            AlarmResult alarm = Watch(rule, Log(seed, 6000, Lapsed)).Alarm!;
            Assert.InRange(alarm.Row, 2000, 6000);
            Assert.Contains("b", alarm.Groups);
        });
    }

    // Pooled over time the groups differ by far more than the bound, though at no time do they differ at all.
    [Fact]
    public void Rates_and_a_mix_that_move_together_raise_no_alarm()
    {
        LoggedRow[] log = Log(0, 20_000, (row, _, _) => row < 10_000 ? 0.2 : 0.7, shareOfB: row => row < 10_000 ? 0.1 : 0.9);

        Assert.Null(Watch(Parity, log).Alarm);
    }

    [Fact]
    public void A_longer_log_raises_the_same_alarm_and_a_shorter_one_none()
    {
        LoggedRow[] log = Log(1, 12_000, (row, group, _) => group == 0 && row >= 3000 ? 0.5 : 0.3);
        AlarmResult alarm = Watch(Parity, log).Alarm!;

        Assert.Equivalent(alarm, Watch(Parity, log[..(int)alarm.Row]).Alarm, strict: true);
        Assert.Null(Watch(Parity, log[..((int)alarm.Row - 1)]).Alarm);
        Assert.Equal(["a", "b"], alarm.Groups);
        Assert.InRange(double.Parse(alarm.Since, CultureInfo.InvariantCulture), 2500, 3500);
    }

    [Fact]
    public void The_order_of_rows_with_one_time_does_not_matter()
    {
        LoggedRow[] log = [.. Log(2, 12_000, (_, _, _) => 0.3).Select(row => row with { Time = Math.Floor(row.Time / 3000) })];
        LoggedRow[] sorted = [.. log.OrderBy(row => row.Stratum).ThenBy(row => row.Decision)];

        WatchResult watched = Watch("positive_rate <= 0.31", sorted);

        Assert.Null(watched.Alarm);
        Assert.Equal(["0", "1", "2", "3"], watched.Periods.Select(period => period.To));
        Assert.Equal(log[..3000].Average(row => row.Decision), watched.Periods[0].Value!.Value, tolerance: 1e-12);
        Assert.Equal(1.96 * Math.Sqrt(0.21 / 3000), watched.Periods[0].Band!.High - watched.Periods[0].Value!.Value, tolerance: 1e-3);
    }

    [Theory]
    [InlineData("positive_rate <= 0", 0.0, false)]
    [InlineData("positive_rate <= 0", 0.01, true)]
    [InlineData("positive_rate <= 1", 1.0, false)]
    [InlineData("ratio(positive_rate by g) >= 0", 0.5, false)]
    [InlineData("gap(positive_rate by g) <= 0", 1.0, false)]
    [InlineData("false_positive_rate <= 0.002", 0.02, true)]
    public void Bounds_and_rates_at_the_ends_are_judged_rightly(string rule, double rate, bool isAlarmed) =>
        Assert.Equal(isAlarmed, Watch(rule, Log(3, 5000, (_, _, _) => rate)).Alarm is not null);

    private static void AssertSeldomAlarmed(int logs) => Assert.InRange(
        Enumerable.Range(0, logs).Count(seed =>
            Watch(Parity, Log(seed, Good + More, (_, group, _) => 0.35 - (0.05 * group))).Alarm is not null),
        0, logs / 20);

    private static void AssertCaught(int logs, int least)
    {
        static double Widening(int row, int group, int label) => 0.35 - (group * (row < Good ? 0.05 : 0.12));

        int caught = Enumerable.Range(0, logs).Count(seed => Watch(Parity, Log(seed, Good + More, Widening)).Alarm?.Row > Good);

        TestContext.Current.SendDiagnosticMessage($"{caught} of {logs} were caught.");
        Assert.InRange(caught, least, logs);
    }

    private static LoggedRow[] Log(int seed, int rows, ChanceOfPositive chance, Func<int, double>? shareOfB = null)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, rows).Select(row =>
        {
            (int group, int label) = (random.NextDouble() < (shareOfB?.Invoke(row) ?? 1.0 / 3) ? 1 : 0, random.NextDouble() < 0.4 ? 1 : 0);
            return new LoggedRow(row, (2 * group) + label, random.NextDouble() < chance(row, group, label) ? 1 : 0);
        })];
    }

    private static WatchResult Watch(string rule, LoggedRow[] log, double risk = 0.05)
    {
        Requirement[] requirements = [RequirementParser.Parse(rule)];
        StratificationKeys keys =
            StratificationKeys.Of(Objective.Error, requirements) with { Costs = new Costs(new Price(1), new Price(3)) };
        var strata = new StratumTable(
            new Classes(["no", "yes"], 1), keys, [["a", "b"]],
            [.. Enumerable.Range(0, 4).Select(s => new Stratum(s % 2, [s / 2], [s < 2], []))]);
        return new DecisionLog(log, strata, SumLayout.For(strata, Objective.Error, requirements))
            .Watch(requirements, risk, time => time.ToString(CultureInfo.InvariantCulture))[0];
    }
}
