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
    public async Task Lending_corrects_the_champion_as_little_as_each_bound_needs()
    {
        JsonNode result = await RunAsync("lending");

        JsonNode champion = result["baselines"]![0]!, change = champion["change"]!;
        Assert.InRange(Number(champion["requirements"]![1]!["train"]!["value"]), 0.8, 0.9);
        Assert.InRange(Number(result["requirements"]![1]!["train"]!["value"]), 0.9, 0.95);
        Assert.InRange(Number(change["toPositive"]) + Number(change["toNegative"]), 0.005, 0.04);
        Assert.InRange(0, Number(change["interval"]!["low"]), Number(change["interval"]!["high"]));
        Assert.Contains("As the cut-off moves", File.ReadAllText(_scratch["out/lending/report.html"]));

        Csv loans = Read("examples/lending.csv"), decisions = Read("decisions.csv");
        Assert.Equal(loans["id"], decisions["id"]);
        Assert.Equal(0.7, decisions["prediction"].Average(decision => decision == "yes" ? 1 : 0), 0.01);
        Assert.Equal("champion", decisions.Rows.Where(row => row[1] == "no").CountBy(row => row[3]).MaxBy(reason => reason.Value).Key);
        Assert.All(decisions.Rows, row => Assert.Equal(Number(row[2]), 1 / (1 + Math.Exp(-row[5..].Sum(Number))), 1e-4));

        Csv kept = await PredictAsync("out/lending-search/bound-0.8", loans);
        Assert.Equal(loans["champion"].Select(score => Number(score) > 0.5 ? "yes" : "no"), kept["prediction"]);

        Csv richer = await PredictAsync("out/lending-search/bound-0.9", loans.With("income", (_, income) => $"{Number(income) + 9000}"));
        Assert.All(richer["score"].Zip(decisions["score"]), pair => Assert.True(Number(pair.First) >= Number(pair.Second)));

        async Task<Csv> PredictAsync(string model, Csv table) =>
            Csv.Parse(
                (await ToolProcess.RunAsync("predict", _scratch[model], _scratch.Write("table.csv", table.ToString()))).Expect(0).Output);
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
