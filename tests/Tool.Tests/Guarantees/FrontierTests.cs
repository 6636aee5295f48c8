using System.Text.Json.Nodes;
using DistOpt.Core.Requirements;
using DistOpt.Tool.Tests.Training;
using DistOpt.Training.Frontiers;

namespace DistOpt.Tool.Tests.Guarantees;

public sealed class FrontierTests : TrainingTest
{
    private const string Parity = "gap(positive_rate by group) <= 0.05";

    [Fact]
    public async Task A_looser_bound_never_shows_a_worse_objective_and_each_has_its_model()
    {
        // Bounds this close are within the noise between two fits.
        JsonNode[] points = Points((await SweepAsync(Parity, "--bounds", "0.052,0.05,5.1%,0.053,0.054,0.055,0.05,0.9")).Expect(0));

        double[] errors = [.. points.Select(point => (double)point["objective"]!["train"]!)];
        Assert.Equal([0.05, 0.051, 0.052, 0.053, 0.054, 0.055, 0.9], points.Select(point => (double)point["bound"]!));
        Assert.Equal(errors.OrderDescending(), errors);
        Assert.InRange(errors[^1], 0, errors[0] - 0.02);
        foreach (JsonNode point in (JsonNode[])[points[0], points[3], points[^1]])
        {
            Recount count = await Recount.OfAsync(Path.Combine(Out, (string)point["folder"]!), Data);
            Assert.InRange(count.Gap("positive_rate", "group"), 0, (double)point["bound"]! + 1e-12);
            Assert.Equal((double)point["objective"]!["train"]!, count.Rate("error"), tolerance: 1e-12);
        }

        Assert.Equal(7, Csv.Parse(File.ReadAllText(Path.Combine(Out, Frontier.Table))).Rows.Length);
        Assert.Equal("svg", System.Xml.Linq.XDocument.Load(Path.Combine(Out, Frontier.Picture)).Root!.Name.LocalName);
    }

    [Fact]
    public async Task A_floor_is_swept_downwards_and_a_miss_is_kept_off_the_frontier()
    {
        string[] more = ["--require", "recall >= 0.8", "--requirement", "2", "--bounds", "0.5,0.999,0.7"];

        JsonNode[] points = Points((await SweepAsync("false_positive_rate <= 0.1", more)).Expect(3));

        Assert.Equal(["missed", "met", "met"], points.Select(point => (string)point["status"]!));
        Assert.Null(points[0]["objective"]);
    }

    [Fact]
    public async Task The_points_share_the_risk_of_their_certificates()
    {
        (await SweepAsync(Parity, "--bounds", "0.2,0.3", "--confidence", "0.9")).Expect(0);

        JsonNode point = JsonNode.Parse(File.ReadAllText(Path.Combine(Out, "bound-0.3", "result.json")))!;
        Assert.Equal(0.95, (double)point["confidence"]!, tolerance: 1e-12);
    }

    [Fact]
    public async Task The_price_of_a_rule_is_near_what_a_refit_gains()
    {
        JsonNode[] points = Points((await SweepAsync(Parity, "--bounds", "0.04,0.1")).Expect(0));
        double gained = ((double)points[0]["objective"]!["train"]! - (double)points[1]["objective"]!["train"]!) / 6;
        Directory.Delete(Out, recursive: true);

        JsonNode found =
            (await TrainAsync(Csv.TwoGroups(6000), Parity, "--require", "positive_rate <= 0.9")).Expect(0).Json["requirements"]!;

        Assert.InRange((double)found[0]!["price"]!["gain"]!, gained / 2, 2 * gained);
        Assert.Equal([true, false], found.AsArray().Select(requirement => (bool)requirement!["price"]!["binds"]!));
    }

    [Theory]
    [InlineData("positive_rate <= 0.9", "")]
    [InlineData("ratio(positive_rate by group) >= 0.6", " The model with no rules breaks it.")]
    public async Task The_report_claims_no_slack_for_a_rule_whose_loosening_gains_nothing(string rule, string more)
    {
        (await TrainAsync(Csv.TwoGroups(6000), Parity, "--require", rule)).Expect(0);

        string page = File.ReadAllText(Path.Combine(Out, "report.html"));
        Assert.Contains($"<b>Loosening this rule alone would gain next to nothing.</b>{more}</p>", page);
        Assert.DoesNotContain("does not bind", page);
    }

    [Theory]
    [InlineData("new")]
    [InlineData("training")]
    public async Task Of_a_floor_and_a_cap_on_one_rate_only_the_one_that_holds_it_back_binds(string holdsOn)
    {
        string[] more = ["--require", "positive_rate <= 0.26", "--set", $"holds_on={holdsOn}"];

        JsonNode found = (await TrainAsync(Csv.TwoGroups(6000), "positive_rate >= 0.24", more)).Json["requirements"]!;

        Assert.Equal([false, true], found.AsArray().Select(requirement => (bool)requirement!["price"]!["binds"]!));
    }

    [Theory]
    [InlineData("--requirement", "2", "counts from 1")]
    [InlineData("--bounds", "0,05", "'05'")]
    [InlineData("--bounds", "0.1,much", "'much'")]
    [InlineData("--bounds", "5", "between 0 and 1")]
    public async Task A_mistake_is_named(string option, string value, string message) =>
        Assert.Contains(message, (await SweepAsync(Parity, option, value)).Expect(2).Error);

    [Theory]
    [InlineData("gap(error by g) <= 0.02", 0.17)]
    [InlineData("gap(error by g) <= 0", 0.0)]
    [InlineData("error <= 0.9", 0.1)]
    [InlineData("error <= 0.05", 1.0)]
    [InlineData("ratio(error by g) >= 0.8", 0.3)]
    [InlineData("precision >= 0.9", null)]
    [InlineData("log_loss <= 0.5", 7.0)]
    public void Default_bounds_are_few_valid_and_include_the_jobs_own(string rule, double? unconstrained)
    {
        Requirement requirement = RequirementParser.Parse(rule);

        double[] bounds =
            [.. BoundGrid.For(requirement, unconstrained).Select(bound => requirement.WithBound(bound).Bound).Distinct()];

        Assert.InRange(bounds.Length, 4, 10);
        Assert.Contains(requirement.Bound, bounds);
        Assert.InRange(unconstrained ?? requirement.Bound, bounds.Min(), bounds.Max());
    }

    private static JsonNode[] Points(Outcome swept) => [.. swept.Json["points"]!.AsArray().OfType<JsonNode>()];

    private Task<Outcome> SweepAsync(string rule, params string[] more)
    {
        File.WriteAllText(Data, Csv.TwoGroups(6000).ToString());
        return ToolProcess.RunAsync(["frontier", Data, "--label", "label", "--require", rule, "--out", Out, "--json", .. more]);
    }
}
