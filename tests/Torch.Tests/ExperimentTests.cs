using System.Text.Json.Nodes;

namespace DistOpt.Torch.Tests;

/// <summary>PyTorch rebuilds each experiment's network from the answer, and recounts it on the published files.</summary>
public sealed class ExperimentTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task The_ROC_experiment_reports_the_constraints_and_the_AUC_of_its_answer()
    {
        JsonNode run = (await RunAsync("auc-roc-fashion", "--method", "spider", "--set", "steps=1", "--set", "optimizer=adamw"))[0]!;

        JsonNode recount = await RecountRocAsync(0);

        Assert.Equal((double)recount["auc"]!, (double)run["figures"]!["AUC"]!, 1e-4);
        Assert.Equal(
            recount["gaps"]!.AsArray().Select(gap => (double)gap! - 0.005),
            run["constraints"]!.AsArray().Select(value => (double)value!),
            (a, b) => Math.Abs(a - b) < 1e-5);
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task Msvr_meets_all_14_ROC_constraints_at_a_small_cost_in_AUC()
    {
        JsonArray runs = await RunAsync("auc-roc-fashion", "--method", "msvr");

        JsonNode free = await RecountRocAsync(0), fair = await RecountRocAsync(IndexOf(runs, "beta=2"));

        TestContext.Current.TestOutputHelper!.WriteLine(string.Join('\n', runs.Select(run => $"{run!["violation"]} {run["figures"]}")));
        Assert.InRange(free["gaps"]!.AsArray().Max(gap => (double)gap!), 0.02, 1);
        Assert.All(fair["gaps"]!.AsArray(), gap => Assert.InRange((double)gap!, 0, 0.005));
        Assert.InRange((double)fair["auc"]!, (double)free["auc"]! - 0.03, 1);
        Assert.InRange((double)fair["above"]!, 0.3, 0.7);
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task The_towers_learn_sandals_and_forget_nothing_where_plain_fine_tuning_forgets()
    {
        JsonArray runs = await RunAsync("non-forgetting-fashion", "--method", "msvr");

        JsonNode plain = runs[0]!["figures"]!, careful = runs[IndexOf(runs, "beta=10")]!["figures"]!;

        Assert.InRange((double)plain["largest rise"]!, 0.1, double.MaxValue);
        Assert.InRange((double)careful["largest rise"]!, -1, 0.01);
        Assert.InRange((double)careful["target test accuracy"]!, 0.7, 1);
    }

    private static int IndexOf(JsonArray runs, string variant) =>
        runs.Index().Single(run => (string?)run.Item!["variant"] == variant).Index;

    private async Task<JsonArray> RunAsync(string experiment, params string[] options)
    {
        PyTorch.RequireLibTorch();
        string[] folders = ["--data", PyTorch.FashionMnist, "--out", _scratch.Root];
        return (await ToolProcess.RunAsync(["reproduce", experiment, .. folders, "--json", .. options])).Expect(0).Json["runs"]!.AsArray();
    }

    private async Task<JsonNode> RecountRocAsync(int run) => JsonNode.Parse(await PyTorch.RunAsync(_scratch.Root, $$"""
        def read(name, offset):
            return np.frombuffer(gzip.open("{{PyTorch.FashionMnist}}/train-" + name + "-ubyte.gz").read(), np.uint8, offset=offset)
        labels = read("labels-idx1", 8)
        kept = (labels == 0) | (labels == 6)
        images, positive = torch.tensor(read("images-idx3", 16).reshape(-1, 1, 28, 28)[kept]) / 255, torch.tensor(labels[kept] == 6)
        brightness = images.mean((1, 2, 3))
        bright = brightness > brightness.sort().values[len(images) // 2]

        class Dense(nn.Conv2d):
            def __init__(self, channels): super().__init__(channels, 8, 3, padding=1)
            def forward(self, x): return torch.cat([x, super().forward(x.relu())], 1)
        network = nn.Sequential(
            nn.Conv2d(1, 16, 4, 4), Dense(16), Dense(24), nn.ReLU(), nn.Conv2d(32, 16, 1), nn.AvgPool2d(3, 2),
            Dense(16), Dense(24), nn.ReLU(), nn.Flatten(), nn.Linear(288, 1)).requires_grad_(False)
        x = torch.tensor(json.load(open("runs.json"))["runs"][{{run}}]["x"])
        for layer in network:
            for parameter in [layer.weight, layer.bias] if hasattr(layer, "weight") else []:
                parameter.copy_(x[:parameter.numel()].view_as(parameter))
                x = x[parameter.numel():]

        scores = (3 * (network(images)[:, 0] / 3).tanh()).double()
        def rate(rows, threshold): return (scores[rows] - threshold).sigmoid().mean().item()
        print(json.dumps({
            "gaps": [abs(rate(rows & bright, t) - rate(rows & ~bright, t)) for rows in [positive, ~positive] for t in range(-3, 4)],
            "auc": ((scores[positive, None] - scores[~positive]).sign().mean().item() + 1) / 2,
            "above": (scores > 0).double().mean().item()}))
        """))!;
}
