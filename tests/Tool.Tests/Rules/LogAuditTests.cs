using System.Globalization;
using DistOpt.Core.Results;
using DistOpt.Tool.Tests.Reports;
using DistOpt.Tool.Tests.Training;
using Microsoft.Playwright;

namespace DistOpt.Tool.Tests.Rules;

/// <summary><c>audit --over</c>, from a file to its report.</summary>
public sealed class LogAuditTests(Browser browser) : TrainingTest, IClassFixture<Browser>
{
    private const string Parity = "gap(positive_rate by group) <= 0.05";

    private static readonly DateTime Start = new(2025, 1, 1);

    [Fact]
    public async Task A_lapse_in_a_shuffled_log_is_named_with_its_groups_and_its_date_and_plotted()
    {
        Outcome audit = await WatchAsync(
            Log(lapse: 100), "--require", Parity, "--require", "error <= 0.9", "--label", "label", "--out", Out);

        JobResult result = ResultOf(audit.Expect(3));
        AlarmResult alarm = result.Requirements[0].Watch!.Alarm!;
        Assert.Equal(["a", "b"], alarm.Groups);
        Assert.InRange(Day(alarm.At), 100, 115);
        Assert.InRange(Day(alarm.Since), 92, 104);
        Assert.Null(result.Requirements[1].Watch!.Alarm);
        Assert.Equal(15_000, result.Requirements[0].Watch!.Periods.Sum(period => period.Rows));
        IPage page = await browser.OpenReportAsync(Out);
        Assert.EndsWith($"Alarm: {Parity} had stopped holding by day = {alarm.At}", await page.InnerTextAsync(".bad h1"));
        Assert.Contains("with 'a' above 'b'", await page.InnerTextAsync(".verdict"));
        Assert.Matches(@"In the lapse\s+[12]\d\.\d\d points\s+✗\salarm", await page.InnerTextAsync("tr.new"));
        Assert.Equal(2, await page.Locator(".watch svg").CountAsync());
        Assert.Contains("2025-", await page.TextContentAsync(".watch svg"));

        static int Day(string date) => (DateTime.Parse(date, CultureInfo.InvariantCulture) - Start).Days;
    }

    [Fact]
    public async Task A_log_that_misses_its_bound_by_a_hair_raises_no_alarm()
    {
        Csv log = Log(lapse: 1000);
        double rate = log["decided"].Average(cell => cell == "1" ? 1 : 0);

        Outcome audit = await WatchAsync(
            log, "--require", FormattableString.Invariant($"positive_rate <= {rate - 0.001:0.0000}"), "--confidence", "0.99");

        JobResult result = ResultOf(audit.Expect(0));
        Assert.Equal((false, Tone.Good), (result.Requirements[0].Train!.Met, result.Answer!.Tone));
        Assert.Equal(0.01, result.Over!.Risk, tolerance: 1e-12);
        Assert.Null(result.Requirements[0].Certificate);
    }

    [Fact]
    public async Task A_model_is_watched_on_its_own_decisions_with_no_labels()
    {
        await TrainAsync(Csv.TwoGroups(3000), "positive_rate <= 0.45", "--model", "linear");
        var log = Csv.Of("n,x,z,kind,group", 5000, random => [0, Csv.Normal(random, 0.6), Csv.Normal(random, 1), "p", "b"]);
        string file = Scratch.Write("log.csv", log.With("n", (i, _) => $"{i}").With("x", (i, x) => i < 3000 ? x : "3").ToString());

        JobResult result = ResultOf((await ToolProcess.RunAsync("audit", Model, file, "--over", "n", "--json")).Expect(3));

        Assert.InRange(result.Requirements[0].Watch!.Alarm!.Row, 3000, 3200);
    }

    [Theory]
    [InlineData("--weight", "--require", Parity, "--weight", "label")]
    [InlineData("--entity", "--require", Parity, "--entity", "day")]
    [InlineData("each(...)", "--require", "gap(f1 by group) <= 0.1", "--label", "label")]
    [InlineData("Did you mean 0.95", "--require", Parity, "--confidence", "0.05")]
    public async Task What_the_test_does_not_cover_is_refused(string reason, params string[] arguments) =>
        Assert.Contains(reason, (await WatchAsync(Log(1000), arguments)).Expect(2).Error);

    [Fact]
    public async Task A_row_with_no_time_is_refused_by_its_line() => Assert.Contains(
        "line 9", (await WatchAsync(Log(1000).With("day", (i, day) => i == 7 ? "" : day), "--require", Parity)).Expect(2).Error);

    // A hundred rows a day, in no order. Only the first half have their labels yet.
    private static Csv Log(int lapse) => Csv.Of("day,group,decided,label", 15_000, random =>
    {
        (int day, bool a) = (random.Next(150), random.Next(2) == 0);
        bool isPositive = random.NextDouble() < (!a && day >= lapse ? 0.2 : 0.45);
        return [$"{Start.AddDays(day):yyyy-MM-dd}", a ? "a" : "b", isPositive ? 1 : 0, day < 75 ? random.Next(2) : ""];
    });

    private static JobResult ResultOf(Outcome audit) => ResultJson.FromBytes(System.Text.Encoding.UTF8.GetBytes(audit.Output));

    private Task<Outcome> WatchAsync(Csv log, params string[] arguments) => ToolProcess.RunAsync(
        ["audit", Scratch.Write("log.csv", log.ToString()), "--decision", "decided", "--over", "day", "--json", .. arguments]);
}
