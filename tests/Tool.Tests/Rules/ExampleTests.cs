using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>Runs the commands of docs/tutorial.md as printed, and checks what the page says of them.</summary>
public sealed partial class ExampleTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task Lending_meets_the_four_fifths_rule_with_monotone_income_and_reasons()
    {
        JsonNode result = await RunAsync("lending");

        Assert.InRange(Number(result["baselines"]![0]!["requirements"]![0]!["train"]!["value"]), 0.6, 0.72);
        Assert.InRange(Number(result["requirements"]![0]!["train"]!["value"]), 0.8, 0.87);
        Assert.InRange(Number(result["requirements"]![0]!["test"]!["value"]), 0.75, 0.9);
        Assert.InRange(Number(result["objective"]!["test"]) - Number(result["baselines"]![0]!["objective"]!["test"]), -0.005, 0.025);

        Csv loans = Read("examples/lending.csv"), decisions = Read("decisions.csv");
        Assert.Equal(["id", "prediction", "score", "probability_no", "probability_yes", "reason_1", "reason_2"], decisions.Header);
        Assert.Equal(loans["id"], decisions["id"]);
        Assert.Subset(
            new HashSet<string> { "late_payments", "debt_ratio", "income" },
            decisions.Rows.Where(row => row[1] == "no").CountBy(row => row[5]).OrderBy(reason => -reason.Value).Take(3)
                .Select(reason => reason.Key).ToHashSet());

        string richer = _scratch.Write("richer.csv", loans.With("income", (_, income) => $"{Number(income) + 3000}").ToString());
        var again = Csv.Parse((await ToolProcess.RunAsync("predict", _scratch["out/lending"], richer)).Expect(0).Output);
        Assert.All(again["score"].Zip(decisions["score"]), pair => Assert.True(Number(pair.First) >= Number(pair.Second)));
        Assert.NotEqual(decisions["prediction"], again["prediction"]);
    }

    [Fact]
    public async Task Fraud_keeps_its_alert_budget_and_a_larger_one_saves_more()
    {
        JsonNode result = await RunAsync("fraud");

        Csv table = Read("examples/fraud.csv");
        Recount recount = await Recount.OfAsync(_scratch["out/fraud"], _scratch["examples/fraud.csv"], "fraud", "yes");
        ILookup<bool, Payment> rows = table.Rows
            .Zip(recount.Decisions, (row, decision) => new Payment(row[0], Number(row[1]), row[^1] == "yes", decision == "yes"))
            .ToLookup(row => string.CompareOrdinal(row.Day, "2025-10-01") >= 0);
        double cost = rows[true].Average(row => row.IsFraud == row.IsAlert ? 0 : row.IsFraud ? row.Amount : 5);
        Assert.InRange(rows[false].Average(row => row.IsAlert ? 1.0 : 0), 0.01, 0.02);
        Assert.InRange(rows[true].Average(row => row.IsAlert ? 1.0 : 0), 0.01, 0.03);
        Assert.Equal(cost, Number(result["objective"]!["test"]), tolerance: 1e-6);
        Assert.InRange(cost / rows[true].Average(row => row.IsFraud ? row.Amount : 0), 0.25, 0.65);

        JsonNode frontier = JsonNode.Parse(File.ReadAllText(_scratch["out/fraud-budgets/frontier.json"]))!;
        double[] costs = [.. frontier["points"]!.AsArray().Select(point => Number(point!["objective"]!["train"]))];
        Assert.True(costs is [var small, var middle, var large] && small > middle && middle > large);
    }

    [Fact]
    public async Task Screening_is_certified_for_new_patients_of_each_sex()
    {
        JsonNode result = await RunAsync("screening");

        JsonNode rule = result["requirements"]![0]!;
        Assert.True((bool)rule["certificate"]!["certified"]!);
        Assert.InRange(Number(rule["test"]!["value"]), 0.8, 0.95);
        Assert.InRange(Number(result["objective"]!["test"]), 0.1, 0.3);

        // One visit is counted for each patient set aside: 35% of the 80% that are not test patients.
        int patients = Read("examples/screening.csv")["patient"].Distinct().Count();
        Assert.InRange(Number(result["data"]!["certificationRows"]) / patients, 0.26, 0.3);
    }

    private static double Number(JsonNode? value) => (double)value!;

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    [GeneratedRegex("^distopt (.*)$", RegexOptions.Multiline)]
    private static partial Regex Command();

    private Csv Read(string path) => Csv.Parse(File.ReadAllText(_scratch[path]));

    private async Task<JsonNode> RunAsync(string example)
    {
        Directory.CreateSymbolicLink(_scratch["examples"], Checkout.PathOf("examples"));
        string page = File.ReadAllText(Checkout.PathOf("docs/tutorial.md")).Split("## Worked examples")[1];
        string job = File.ReadAllText(Checkout.PathOf($"examples/{example}.yaml"));
        Assert.Contains(job[job.IndexOf("data:", StringComparison.Ordinal)..], page);
        foreach (string arguments in Command().Matches(page).Select(match => match.Groups[1].Value).Where(line => line.Contains(example)))
        {
            using var tool = new ToolProcess("dotnet", [ToolProcess.Assembly, .. arguments.Split(' ')], folder: _scratch.Root);
            (await tool.WaitAsync()).Expect(0);
        }

        return JsonNode.Parse(File.ReadAllText(_scratch[$"out/{example}/result.json"]))!;
    }

    private sealed record Payment(string Day, double Amount, bool IsFraud, bool IsAlert);
}
