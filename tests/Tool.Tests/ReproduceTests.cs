using System.Globalization;
using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace DistOpt.Tool.Tests;

public sealed class ReproduceTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task Without_a_name_it_lists_the_experiments()
    {
        Outcome listed = await ToolProcess.RunAsync("reproduce", "--json");

        Assert.Contains(
            "roc-a9a", listed.Expect(0).Json["experiments"]!.AsArray().Select(experiment => (string?)experiment!["name"]));
    }

    [Theory]
    [InlineData("Did you mean 'roc-a9a'?", "rok-a9a")]
    [InlineData("has no 'a9a'", "roc-a9a")]
    [InlineData("Did you mean 'spider'?", "equality", "--method", "spidr")]
    [InlineData("has an equality", "equality", "--method", "spider")]
    [InlineData("Did you mean 'tau'?", "equality", "--set", "tua=1")]
    [InlineData("has 2 columns, not 12", "roc-compas")]
    public async Task Bad_input_is_named(string message, params string[] arguments)
    {
        _scratch.Write("compas-6172x12.csv", "a,b\n1,2\n0,3\n");

        Outcome refused =
            await ToolProcess.RunAsync(["reproduce", .. arguments, "--data", _scratch.Root, "--out", _scratch["out"]]);

        Assert.Contains(message, refused.Expect(2).Error);
    }

    [Fact]
    public async Task Writes_the_runs_their_curves_and_plots()
    {
        var draws = new Core.Sampling.CounterRng(0);
        IEnumerable<string> rows = Enumerable.Range(0, 300)
            .Select(i => $"{i % 2},{(i % 2 * 2) + draws.Below(3)},0,0,0,{draws.Below(2)},0,0,0,0,{draws.Below(2)},0");
        _scratch.Write("compas-6172x12.csv", "a,b,c,d,e,f,g,h,i,j,k,l\n" + string.Join('\n', rows));

        JsonArray runs =
            await RunAsync("scad-parity-compas", _scratch.Root, "--method", "spider", "--method", "msvr", "--set", "steps=300");

        Assert.Equal(["spider", "spider", "msvr"], runs.Select(run => (string?)run!["method"]));
        Assert.All(runs, run =>
        {
            Assert.InRange((double)run!["objective"]!, 0, 0.99);
            Assert.True((double)run["stationarity"]! > 0 && (double)run["dataPasses"]! > 1);
            Assert.Equal((0, 300, 12), ((double)run["violation"]!, (int)run["steps"]!, run["x"]!.AsArray().Count));
        });
        Assert.InRange(File.ReadLines(_scratch["out/curves.csv"]).Count(), 100, 1000);
        Assert.All((string[])["objective", "violation", "stationarity"], plot =>
            Assert.Contains("spider (stochastic)", XDocument.Load(_scratch[$"out/{plot}.svg"]).Root!.Value));
    }

    [Fact]
    public async Task Trust_region_solves_Neyman_Pearson_on_segment_by_a_recount()
    {
        JsonNode run = await RunOnceAsync("neyman-pearson-segment", "trust-region", "steps=100");

        Row[] rows =
        [
            .. from line in File.ReadLines(Checkout.PublicData("published/segment.dat"))
               let numbers = Numbers(line)
               select new Row(numbers[^1], numbers[..^1].Index().ToDictionary(cell => cell.Index + 1, cell => cell.Item)),
        ];
        double[] losses = ClassLosses(rows, [.. X(run).Chunk(19)]);
        Assert.Equal(losses[0], (double)run["objective"]!, 1e-4);
        Assert.InRange(losses[0], 0, 0.1);
        Assert.All(losses, loss => Assert.InRange(loss, 0, 3));
    }

    [Fact]
    public async Task Switching_lowers_the_Wasserstein_distance_on_German_within_the_budget()
    {
        JsonNode run = await RunOnceAsync("wasserstein-german", "switching", "steps=300");

        // The start's distance is 0.798. The best plan pairs the sorted scores, so the plan that was learnt should cost as much.
        Assert.InRange((double)run["objective"]!, 0.68, 0.76);
        Assert.Equal((double)run["figures"]!["sorted-score distance"]!, (double)run["objective"]!, 0.003);
        Assert.Equal(0, (double)run["violation"]!);
    }

    [Fact]
    public async Task The_perceptron_learns_Adult_under_14_constraints()
    {
        JsonNode run = await RunOnceAsync("auc-roc-adult", "spider", "steps=300", "step=0.3", "beta=0.1", "output=last");

        double[] constraints = [.. run["constraints"]!.AsArray().Select(value => (double)value!)];
        Assert.Equal(14, constraints.Length);
        Assert.Equal(Math.Max(constraints.Max(), 0), (double)run["violation"]!);
        Assert.InRange((double)run["figures"]!["AUC"]!, 0.8, 0.93);
    }

    [Fact]
    public async Task Without_a_penalty_the_towers_learn_the_digit_8_and_forget_others()
    {
        JsonNode run = await RunOnceAsync("non-forgetting-usps", "msvr", "steps=100", "step=0.03", "beta=1e-9", "output=last");

        double rise = (double)run["figures"]!["largest rise"]!;
        Assert.InRange((double)run["figures"]!["target test accuracy"]!, 0.5, 1);
        Assert.InRange(rise, 0.05, 100);
        Assert.Equal(rise - 0.01, (double)run["violation"]!, 1e-5);
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task Spider_reaches_the_papers_figures_for_scad_parity()
    {
        JsonArray runs = await RunAsync("scad-parity-a9a", Checkout.PublicData("published"), "--method", "spider");

        Assert.Equal(2, runs.Count);
        foreach ((JsonNode? run, double target) in runs.Zip([0.505, 0.510]))
        {
            double[] x = X(run);
            double scad = x.Select(Math.Abs).Sum(w => w <= 1 ? 2 * w : w <= 2 ? (4 * w) - (w * w) - 1 : 3);
            Assert.InRange(Hinge(x) + (0.02 * scad), 0.49, target);
            Assert.InRange(Gap(Libsvm("a9a.t"), x, 72, [0]), 0, 0.02);
        }
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task Spider_narrows_the_roc_gap_within_the_loss_budget()
    {
        JsonArray runs = await RunAsync("roc-a9a", Checkout.PublicData("published"), "--method", "spider");

        foreach ((int feature, double target) in new[] { (72, 0.203), (71, 0.085) })
        {
            double[] x = X(runs.First(run => (string?)run!["problem"] == $"feature {feature}"));
            Assert.InRange(Hinge(x), 0.35, 1.001 * 0.35141);
            Assert.InRange(Gap(Libsvm("a9a.t"), x, feature, [.. Enumerable.Range(-200, 400).Select(t => t / 20.0)]), 0, target);
        }
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task Proximal_solves_Neyman_Pearson_on_pendigits()
    {
        JsonArray runs = await RunAsync("neyman-pearson-pendigits", Checkout.PublicData("published"), "--method", "proximal");

        double[][] models = [.. X(runs[0]).Chunk(16)];
        double[] losses = ClassLosses(Libsvm("pendigits"), models);
        Assert.InRange(losses[0], 0, 0.01);
        Assert.All(losses, loss => Assert.InRange(loss, 0, 4.5));
        Assert.All(models, model => Assert.InRange(model.Sum(w => w * w), 0, 0.01 + 1e-12));
    }

    private static double[] X(JsonNode? run) => [.. run!["x"]!.AsArray().Select(value => (double)value!)];

    private static double Sigmoid(double z) => 1 / (1 + Math.Exp(-z));

    private static double[] ClassLosses(Row[] rows, double[][] models) =>
    [
        .. rows.GroupBy(row => row.Label).OrderBy(members => members.Key).Select((members, k) => members.Average(row =>
            models.Where((_, other) => other != k).Sum(rival => Sigmoid(row.Score(rival) - row.Score(models[k]))))),
    ];

    private static double[] Numbers(string line) =>
        [.. line.Split([' ', ':'], StringSplitOptions.RemoveEmptyEntries).Select(text => double.Parse(text, CultureInfo.InvariantCulture))];

    private static double Hinge(double[] x) => Libsvm("a9a").Average(row => Math.Max(1 - (row.Label * row.Score(x)), 0));

    private static double Gap(Row[] rows, double[] x, int feature, double[] thresholds)
    {
        ILookup<bool, double> scores = rows.ToLookup(row => row.Values.ContainsKey(feature), row => row.Score(x));
        return thresholds.Max(t =>
            Math.Abs(scores[true].Average(score => Sigmoid(score - t)) - scores[false].Average(score => Sigmoid(score - t))));
    }

    // A reader of the test's own, so that the figures owe nothing to the product.
    private static Row[] Libsvm(string file) =>
    [
        .. from line in File.ReadLines(Checkout.PublicData($"published/{file}"))
           let numbers = Numbers(line)
           select new Row(numbers[0], numbers.Skip(1).Chunk(2).ToDictionary(pair => (int)pair[0], pair => pair[1])),
    ];

    private async Task<JsonNode> RunOnceAsync(string experiment, string method, params string[] settings) => (await RunAsync(
        experiment, Checkout.PublicData("published"),
        ["--method", method, .. settings.SelectMany(setting => new[] { "--set", setting })]))[0]!;

    private async Task<JsonArray> RunAsync(string experiment, string data, params string[] options) =>
        (await ToolProcess.RunAsync(["reproduce", experiment, "--data", data, "--out", _scratch["out"], "--json", .. options]))
            .Expect(0).Json["runs"]!.AsArray();

    private sealed record Row(double Label, Dictionary<int, double> Values)
    {
        public double Score(double[] x) => Values.Sum(cell => x[cell.Key - 1] * cell.Value);
    }
}
