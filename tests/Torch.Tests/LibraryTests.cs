using System.Text.Json.Nodes;
using TorchSharp;
using static TorchSharp.torch;

namespace DistOpt.Torch.Tests;

public sealed class LibraryTests : IDisposable
{
    private const int Rows = 512;

    private readonly Scratch _scratch = new();

    public LibraryTests() => PyTorch.RequireLibTorch();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task A_registered_module_is_certified_keeps_its_frozen_layer_and_loads_in_PyTorch()
    {
        TorchModules.Register("loans", () => nn.Sequential(("body", nn.Linear(2, 16)), ("tanh", nn.Tanh()), ("head", nn.Linear(16, 2))));
        var random = new Random(0);
        string table = _scratch.Write("rows.csv", "a,b,group,y\n" + string.Concat(Enumerable.Range(0, 8000).Select(i =>
        {
            (double a, double b) = (random.NextDouble() + (i % 2 * 0.3), random.NextDouble());
            return FormattableString.Invariant($"{a},{b},{"uv"[i % 2]},{(a + b + (0.3 * random.NextDouble()) > 1.3 ? 1 : 0)}\n");
        })));
        var options = new TrainingOptions
        {
            Label = "y",
            Require = ["gap(positive_rate by group) <= 0.15"],
            Confidence = 0.9,
            Settings = new Dictionary<string, string>
            {
                ["model"] = "{module: loans, freeze: body, learning_rate: 0.02}",
                ["steps"] = "400",
            },
            OutputFolder = _scratch["out"],
        };

        await Trainer.TrainAsync(TabularData.FromFile(table), options);
        Classifier model = Classifier.Load(_scratch["out"]);
        model.ExportTorch(_scratch["state.safetensors"]);

        JsonNode result = JsonNode.Parse(File.ReadAllText(_scratch["out/result.json"]))!;
        Assert.True((bool)result["requirements"]![0]!["certificate"]!["certified"]!, result["requirements"]!.ToJsonString());
        Assert.InRange((double)result["objective"]!["train"]!, 0, 0.3);
        Dictionary<string, Tensor> trained = model.ToModule().state_dict();
        Dictionary<string, Tensor> first = TorchRuntime.Seeded(0, TorchModules.Find("loans")).state_dict();
        Assert.True(trained["body.weight"].Equals(first["body.weight"]) && !trained["head.weight"].Equals(first["head.weight"]));

        string printed = await PyTorch.RunAsync(_scratch.Root, """
            contents = open("state.safetensors", "rb").read()
            start = 8 + struct.unpack("<Q", contents[:8])[0]
            state = {
                name: torch.tensor(np.frombuffer(contents[start:][slice(*entry["data_offsets"])], np.float32).reshape(entry["shape"]))
                for name, entry in json.loads(contents[8:start]).items()}
            network = nn.ModuleDict({"body": nn.Linear(2, 16), "head": nn.Linear(16, 2)})
            network.load_state_dict(state)
            print(json.dumps(network.head(network.body(torch.ones(2)).tanh())[1].item()))
            """);
        Assert.Equal(((nn.Module<Tensor, Tensor>)model.ToModule()).call(ones(2))[1].ToDouble(), (double)JsonNode.Parse(printed)!, 1e-4);
    }

    [Fact]
    public async Task A_module_predicts_an_amount_under_a_rule()
    {
        TorchModules.Register("prices", () => nn.Sequential(nn.Linear(2, 8), nn.Tanh(), nn.Linear(8, 1)));
        var random = new Random(1);
        object[][] rows = [.. Enumerable.Range(0, 4000).Select(i => (A: random.NextDouble() + (i % 2 * 0.5), B: random.NextDouble(), i))
            .Select(row => (object[])[row.A, row.B, row.i % 2, 500 + (100 * (row.A + row.B)) + (10 * random.NextDouble())])];
        var table = TabularData.FromRows(["a", "b", "group", "y"], rows);

        TrainingResult result = await Trainer.TrainAsync(table, new TrainingOptions
        {
            Label = "y",
            Minimize = "rmse",
            Require = ["gap(mean_prediction by group) <= 25"],
            Settings = new Dictionary<string, string> { ["model"] = "{module: prices, learning_rate: 0.02}", ["steps"] = "400" },
        });

        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.InRange(
            Math.Abs(2 * result.Regressor!.PredictAll(table).Select((price, i) => i % 2 == 0 ? price : -price).Average()), 15, 25);
        Assert.InRange(result.TrainObjective!.Value, 10, 28);
    }

    // The least of (w₀ − 1)² + (w₁ − 2)² under w₀ + w₁ ≤ 1 is at (0, 1), with a multiplier of 2.
    [Theory]
    [InlineData("auto")]
    [InlineData("msvr")]
    [InlineData("spider")]
    public void Constraints_on_tensors_reach_the_known_optimum(string method)
    {
        (TorchProblem problem, Tensor weights) = Projection();
        var solver = new Solver(method) { Steps = 1000, Settings = { ["step"] = 0.02 } };
        if (method != "auto")
        {
            solver.Settings["beta"] = 4;
        }

        Solution solution = solver.Train(problem);

        Assert.Equal(0, solution.Violation);
        Assert.Equal(0, weights[0, 0].ToDouble(), 0.05);
        Assert.Equal(1, weights[0, 1].ToDouble(), 0.05);
        Assert.Equal(2, solution.Multipliers[0], 0.4);
    }

    [Fact]
    public void A_resumed_run_is_the_unbroken_one()
    {
        List<byte[]> checkpoints = [];
        Solution whole = new Solver("auto") { Steps = 250, SaveCheckpoint = checkpoints.Add }.Train(Projection().Problem);

        Solution resumed = new Solver("auto") { Steps = 250, ResumeFrom = checkpoints[1] }.Train(Projection().Problem);

        Assert.Equal(whole.X, resumed.X);
    }

    // Term i is (mean of w·x − tᵢ)², with x = 1 ± 2 and targets whose mean is 3. Squaring a batch's mean would stop at w = 1.5.
    [Theory]
    [InlineData("auto", 10, 3)]
    [InlineData("msvr", 10, 3)]
    [InlineData("msvr", 2.5, 2.5)]
    public void A_composition_is_solved_without_the_bias_of_small_batches(string method, double ceiling, double expected)
    {
        var module = nn.Linear(1, 1, hasBias: false);
        nn.init.zeros_(module.weight!);
        Tensor x = tensor(Enumerable.Range(0, Rows).Select(row => row % 2 == 0 ? 3f : -1).ToArray()).unsqueeze(1);
        Tensor targets = linspace(2, 4, 64);
        Tensor Mean(TorchBatch batch) => batch.Mean(module.call(x.index_select(0, batch.Rows)));
        var problem = new TorchProblem(module, Rows, _ => module.weight!.flatten())
        {
            Composition = new(
                64, (terms, batch) => (Mean(batch) - targets.index_select(0, terms)).unsqueeze(1), inner => inner.square().sum(1)),
            Constraints = weight => weight - ceiling,
        };

        new Solver(method) { Steps = 1000, Settings = { ["step"] = 0.03, ["batch"] = 4 } }.Train(problem);

        Assert.Equal(expected, module.weight!.ToDouble(), 0.25);
    }

    [Fact]
    public void A_full_pass_gives_exact_means_however_the_strata_fall()
    {
        var module = nn.Linear(1, 1);
        int[] strata = [.. Enumerable.Range(0, 101).Select(row => row < 2 ? 0 : 1 + (row % 2))];
        var problem = new TorchProblem(module, strata.Length, batch =>
        {
            Tensor values = batch.Rows + (0 * module.bias!);
            return cat([batch.Mean(values).unsqueeze(0), batch.StratumMeans(values)]);
        })
        { Strata = strata, RowsPerPass = 16, Constraints = means => means[TensorIndex.Slice(1)] };

        Solution solution = new Solver("auto") { Steps = 1 }.Train(problem);

        Assert.Equal([50, 0.5, 51, 51], [solution.Objective, .. solution.Constraints], (a, b) => Math.Abs(a - b) < 1e-4);
        Assert.Equal([solution.Objective, .. solution.Constraints], problem.MeasureStatistics().data<double>().ToArray());
    }

    private static (TorchProblem Problem, Tensor Weights) Projection()
    {
        var module = nn.Linear(2, 1, hasBias: false);
        nn.init.zeros_(module.weight!);
        Tensor noise = tensor(Enumerable.Range(0, Rows).Select(row => row % 2 == 0 ? 0.3f : -0.3f).ToArray()).unsqueeze(1);
        Tensor points = noise + tensor([1f, 2f]);
        var problem = new TorchProblem(module, Rows, batch =>
            stack([batch.Mean((module.weight! - points.index_select(0, batch.Rows)).square().sum(1)), module.weight!.sum()]))
        {
            Constraints = statistics => statistics[1] - 1,
        };
        return (problem, module.weight!);
    }
}
