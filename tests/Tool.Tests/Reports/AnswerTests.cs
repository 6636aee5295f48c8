using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Training.Reports;
using DistOpt.Training.Results;
using Microsoft.Playwright;
using static DistOpt.Tool.Tests.Reports.Results;

namespace DistOpt.Tool.Tests.Reports;

/// <summary>The plain answer, and the pages around it, for each kind of verdict.</summary>
public sealed class AnswerTests(Browser browser) : IClassFixture<Browser>, IDisposable
{
    private static readonly RequirementResult Doubtful = Rule(0.0768, 0.08, 0.04) with { Supported = new SupportResult(0.10551, 246_000) };

    private static readonly RequirementResult Certified =
        Rule(0.01, 0.02, null) with { Certification = Gap(0.011), Certificate = new CertificateResult(true, 0.02871, [], null) };

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task A_rule_that_will_not_hold_has_no_green_and_says_what_the_rows_support()
    {
        IPage page = await OpenAsync(Trained(JobStatus.Unproven, Doubtful));

        Assert.EndsWith("Unproven: the chance that the requirement holds for new rows is only 4%", await page.InnerTextAsync(".unsure h1"));
        Assert.Matches(
            @"likely to fail for new rows.*about 7\.68 points.*a bound of 10\.56 points.*about 246,000 training rows at today's mix",
            await page.InnerTextAsync(".verdict p"));
        Assert.Equal(0, await page.Locator(".good").CountAsync());
    }

    [Fact]
    public async Task A_green_headline_has_no_red_beneath_it_and_accounts_for_an_unlucky_test()
    {
        IPage page = await OpenAsync(Trained(JobStatus.Met, Rule(0.015, 0.034, 0.917)));

        Assert.EndsWith("Met: the requirement should hold for new rows, with a chance of 91%", await page.InnerTextAsync(".good h1"));
        Assert.Contains("On the test rows it is 3.40 points, a miss that chance can explain.", await page.InnerTextAsync(".verdict"));
        Assert.Equal(0, await page.Locator(".bad, .unsure").CountAsync());
    }

    [Fact]
    public void Test_rows_that_refute_a_certified_rule_have_their_figure_in_the_headline()
    {
        JobResult result =
            Trained(JobStatus.Unproven, Certified with { Test = Gap(0.417), Contradicted = true }) with { Confidence = 0.95 };

        AnswerResult answer = Verdict.Of(result);

        Assert.Equal((Tone.Unsure, $"Unproven: {Parity} fails on the test rows, at 41.70 points"), (answer.Tone, answer.Headline));
        Assert.DoesNotContain(answer.Lines, line => line.Contains("is certified"));
    }

    [Fact]
    public void Rules_that_are_each_likely_but_not_together_say_so()
    {
        AnswerResult answer = Verdict.Of(Trained(JobStatus.Unproven, Rule(0.02, 0.02, 0.894), Rule(0.02, 0.02, 0.894)));

        Assert.Equal("Unproven: the chance that both requirements hold for new rows is only 79%", answer.Headline);
        Assert.Contains(answer.Lines, line => line.Contains("one of them will not"));
    }

    [Fact]
    public void A_verdict_of_the_training_rows_claims_nothing_of_new_ones()
    {
        AnswerResult answer = Verdict.Of(Trained(JobStatus.Met, Doubtful) with { HoldsOn = HoldsOn.Training });

        Assert.Equal((Tone.Good, "Met: the requirement holds on the training rows"), (answer.Tone, answer.Headline));
        Assert.Contains(answer.Lines, line => line.Contains("nothing is claimed of new rows"));
    }

    [Fact]
    public void Of_many_rules_those_in_doubt_come_first()
    {
        AnswerResult answer = Verdict.Of(Trained(JobStatus.Unproven, [.. Enumerable.Repeat(Rule(0.01, 0.01, 1), 99), Doubtful]));

        Assert.Contains("likely to fail", answer.Lines[0]);
        Assert.Equal("Of the other rules, should hold: 92.", answer.Lines[8]);
    }

    [Fact]
    public void The_cost_is_of_new_rows_in_the_objective_and_in_the_AUC()
    {
        IReadOnlyList<string> lines = Verdict.Of(Trained(JobStatus.Met, Rule(0.01, 0.01, 0.95))).Lines;

        Assert.Contains(
            "On new rows, the share of wrong decisions should be about 15.00%, against 13.00% with no requirements: they cost 2.00 points.",
            lines);
        Assert.Contains("On new rows, the AUC should be about 0.9100, against 0.9250 with no requirements: they cost 0.0150.", lines);
    }

    [Fact]
    public async Task A_baseline_that_finds_nobody_gives_way_to_deciding_at_random()
    {
        JobResult result = Trained(JobStatus.Met, Rule(0.01, 0.01, 0.95));
        var none = new ObjectiveResult("false_positive_rate", false, 0);

        IPage page = await OpenAsync(result with
        {
            Objective = none with { Train = 0.11, Validation = 0.12 },
            Baselines = [result.Baselines[1] with { Objective = none }],
        });

        Assert.Contains("at random, to find as many true “yes” cases, would give 85.00%", await page.InnerTextAsync(".verdict"));
        Assert.DoesNotMatch(@"\b0\.00%|no rules|no requirements", await page.InnerTextAsync("main"));
    }

    [Fact]
    public async Task A_group_that_fails_only_on_the_test_rows_is_shown_and_its_count_is_labelled()
    {
        GroupResult[] groups = [.. Enumerable.Range(0, 40).Select(g => new GroupResult($"g{g}", 100 - g, 0.8 + (g / 400.0)))];
        var rule = new RequirementResult(
            "each(recall by country) >= 0.8", 0.8, new Measurement(0.8, true, groups),
            new Measurement(0.5, false, [.. groups.Select(group => group.Name == "g20" ? group with { Value = 0.5 } : group)]));

        string card = await (await OpenAsync(Trained(JobStatus.Unproven, rule with { Chance = 0.3 }))).InnerTextAsync(".card");

        Assert.Contains("g20", card);
        Assert.DoesNotContain("g21", card);
        Assert.Contains("Positives", card);
    }

    [Fact]
    public async Task A_phone_shows_a_certificate_whole_with_numbers_in_points_and_beside_the_bars()
    {
        IPage page = await OpenAsync(Trained(JobStatus.Met, Certified) with { Confidence = 0.95 });

        Assert.Contains("at most 2.88 points, with 95% confidence", await page.InnerTextAsync(".verdict"));
        Assert.Contains("≤ 2.88 points", await page.InnerTextAsync("tr.new"));
        Assert.Contains("0.813", await page.InnerTextAsync(".features tbody tr"));
        Assert.All(
            await page.Locator(".compared td, tr.new td")
                .EvaluateAllAsync<double[]>("cells => cells.map(c => c.getBoundingClientRect().right)"),
            right => Assert.InRange(right, 0, 360));
    }

    [Fact]
    public void The_recall_of_each_of_many_classes_names_no_positive_class() => Assert.Equal(
        "In every group by label, the share of the class's true cases that are found must be at least 70%",
        Wording.Of(Core.Requirements.RequirementParser.Parse("each(recall by label) >= 0.7"), positive: null));

    [Fact]
    public async Task A_frontier_gives_each_bound_its_reports_verdict_and_names_the_other_rules()
    {
        IPage page = await OpenAsync(Sweep(null, Trained(JobStatus.Unproven, Doubtful), Trained(JobStatus.Met, Rule(0.01, 0.01, 0.95))));

        Assert.EndsWith("1 of 2 bounds should hold for new rows", await page.InnerTextAsync(".unsure h1"));
        Assert.Contains("Each must also meet 'false_positive_rate <= 0.25'", await page.InnerTextAsync(".verdict"));
        Assert.Matches(@"unproven\s+chance 4%\s+Validation\s+7\.68 pt", await page.InnerTextAsync(".compared tbody"));
        Assert.Contains("a bound of 10.56 points", await page.InnerTextAsync(".point"));
    }

    [Fact]
    public async Task A_frontier_with_no_certified_bound_gives_the_terms_and_the_limits_and_offers_no_choice()
    {
        RequirementResult failed = Certified with { Certificate = new CertificateResult(false, 0.0793, [], "Too few rows.") };
        JobResult point = Trained(JobStatus.Uncertified, failed) with { Confidence = 0.975 };

        string text = await (await OpenAsync(Sweep(0.95, point, point))).InnerTextAsync("main");

        Assert.All(["0 of 2 bounds are certified", "drawn independently", "limit 7.93 points"], part => Assert.Contains(part, text));
        Assert.DoesNotMatch("System\\.|may be chosen", text);
    }

    private static FrontierResult Sweep(double? confidence, params JobResult[] results) => new()
    {
        Status = results.Max(result => result.Status),
        Requirement = Parity,
        RequirementNumber = 1,
        Confidence = confidence,
        Points = [.. results.Select((result, i) =>
            new FrontierPoint(0.03 * (i + 1), result.Status, 0.0123, 0.02, result.Objective, $"bound-{i}").Describing(result, 0))],
        Unconstrained = results[0].Baselines[1].Objective,
        UnconstrainedValue = 0.2,
        Data = Loans,
        Warnings = [],
        Seed = 0,
        Version = "",
        Job = Job,
    };

    private Task<IPage> OpenAsync(JobResult result) => OpenAsync(ReportPage.Of(result, []));

    private Task<IPage> OpenAsync(FrontierResult frontier) => OpenAsync(FrontierPage.Of(frontier));

    private Task<IPage> OpenAsync(byte[] page)
    {
        File.WriteAllBytes(_scratch["report.html"], page);
        return browser.OpenReportAsync(_scratch.Root);
    }
}
