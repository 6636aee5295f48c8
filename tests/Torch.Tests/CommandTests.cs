using System.Text.Json.Nodes;

namespace DistOpt.Torch.Tests;

/// <summary>A folder with the garments' job, made once for a class's tests.</summary>
public sealed class Garments : IDisposable
{
    private Task? _written;

    public Scratch Folder { get; } = new();

    public async Task<Outcome> TrainAsync(string output, params string[] options)
    {
        await WriteAsync();
        return await ToolProcess.RunAsync(["train", Folder["job.yaml"], "--out", Folder[output], "--json", .. options]);
    }

    public Task WriteAsync() => _written ??= WriteOnceAsync();

    public void Dispose() => Folder.Dispose();

    private async Task WriteOnceAsync()
    {
        await PyTorch.WriteGarmentsAsync(Folder.Root);
        File.AppendAllText(Folder["job.yaml"], "holds_on: training\n");
        await PyTorch.RunAsync(Folder.Root, """
            def network(*layers): return nn.Sequential(nn.Flatten(), *layers)
            torch.save(network(nn.Linear(784, 3)).state_dict(), "weights.pt")
            torch.jit.script(network(nn.Linear(784, 5))).save("five.pt")
            torch.jit.script(nn.Conv2d(3, 3, 28)).save("colour.pt")
            torch.jit.trace(network(nn.BatchNorm1d(784), nn.Linear(784, 3)), torch.rand(4, 1, 28, 28)).save("traced.pt")
            open("cut.pt", "wb").write(open("net.pt", "rb").read()[:3000])
            """);
    }
}

public sealed class CommandTests(Garments garments) : IClassFixture<Garments>
{
    private Scratch Folder => garments.Folder;

    [Fact]
    public async Task A_network_meets_each_class_s_recall_when_PyTorch_recounts_it_and_resumes_to_the_same_weights()
    {
        JsonNode result = (await garments.TrainAsync("auto")).Expect(0).Json;
        (await ToolProcess.RunAsync("export", Folder["auto"], "--torch", Folder["trained.pt"])).Expect(0);
        Outcome predicted = (await ToolProcess.RunAsync("predict", Folder["auto"], Folder["images.csv"])).Expect(0);

        JsonNode recount = JsonNode.Parse(await PyTorch.RunAsync(Folder.Root, """
            rows, classes = list(csv.DictReader(open("images.csv"))), json.load(open("auto/model.json"))["classes"]
            images = torch.tensor(np.stack([np.array(Image.open(row["path"])) for row in rows]))[:, None] / 255
            decided = np.array(classes)[torch.jit.load("trained.pt")(images).argmax(1).numpy()]
            labels = np.array([row["label"] for row in rows])
            print(json.dumps({"least": min((decided[labels == name] == name).mean() for name in classes), "decided": list(decided)}))
            """))!;
        JsonNode free = result["baselines"]!.AsArray().Single(baseline => (string?)baseline!["name"] == "unconstrained")!;
        Assert.InRange((double)recount["least"]!, 0.7, 1);
        Assert.Equal((double)recount["least"]!, (double)result["requirements"]![0]!["train"]!["value"]!, 1e-9);
        Assert.InRange((double)free["requirements"]![0]!["train"]!["value"]!, 0, 0.5);
        Assert.Equal(
            recount["decided"]!.AsArray().Select(name => (string?)name),
            predicted.Output.TrimEnd().Split('\n').Skip(1).Select(line => line.Split(',')[0]));

        using var stop = new CancellationTokenSource();
        var options = new TrainingOptions
        {
            Label = "label",
            Require = ["each(recall by label) >= 0.7"],
            OutputFolder = Folder["resumed"],
            Settings = new Dictionary<string, string>
            {
                ["data.image"] = "path",
                ["model"] = $"{{file: '{Folder["net.pt"]}', batch: 64, learning_rate: 0.003}}",
                ["steps"] = "400",
                ["holds_on"] = "training",
            },
        };
        TabularData rows = TabularData.FromFile(Folder["images.csv"]);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(
            () => Trainer.TrainAsync(rows, options, new StopOnceStarted(stop), stop.Token));
        await Trainer.TrainAsync(rows, options with { Resume = true });
        Assert.Equal(File.ReadAllText(Folder["auto/model.json"]), File.ReadAllText(Folder["resumed/model.json"]));
    }

    [Theory]
    [InlineData("{name: msvr, beta: 3, margin: 0.02}")]
    [InlineData("{name: spider, beta: 3, margin: 0.02}")]
    public async Task The_papers_methods_meet_it_too(string method)
    {
        JsonNode result =
            (await garments.TrainAsync(method.Split(' ', ',')[1], "--set", $"method={method}", "--in-process")).Expect(0).Json;

        Assert.InRange((double)result["requirements"]![0]!["train"]!["value"]!, 0.7, 1);
    }

    [Theory]
    [InlineData("model.file=weights.pt", "torch.jit.script(network).save(path)")]
    [InlineData("model.file=cut.pt", "is cut short")]
    [InlineData("model.file=absent.pt", "absent.pt")]
    [InlineData("model.file=five.pt", "[rows, 3]. For 2 rows it gave [2, 5]")]
    [InlineData("model.file=colour.pt", "[rows, 1, 28, 28], which data.image_channels")]
    [InlineData("model.file=traced.pt", "call eval() before torch.jit.trace")]
    [InlineData("model.freeze=[0, 1, 5]", "no parameter left to train")]
    [InlineData("model.freeze=head", "no parameter or submodule")]
    [InlineData("model.device=cuda", "finds no such device")]
    [InlineData("method=conex", "does not train a torch model")]
    [InlineData("model=trees", "Only a torch model learns from images")]
    public async Task A_job_that_cannot_run_is_refused_with_its_cause(string setting, string message)
    {
        Outcome refused = await garments.TrainAsync("refused", "--in-process", "--set", setting.Replace("file=", $"file={Folder.Root}/"));

        Assert.Contains(message, refused.Expect(2).Error);
    }

    [Fact]
    public async Task Without_libtorch_it_says_what_to_install()
    {
        await garments.WriteAsync();
        using var tool = new ToolProcess(
            "dotnet",
            [ToolProcess.Assembly, "train", Folder["job.yaml"], "--out", Folder["bare"]],
            new Dictionary<string, string?> { ["LD_LIBRARY_PATH"] = null, ["DISTOPT_LIBTORCH"] = null });

        Assert.Contains("install libtorch 2.10.0", (await tool.WaitAsync()).Expect(2).Error);
        Assert.Empty(Directory.GetFiles(AppContext.BaseDirectory, "*torch_cpu*", SearchOption.AllDirectories));
    }

    private sealed class StopOnceStarted(CancellationTokenSource stop) : IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value)
        {
            if (value.Steps > 0)
            {
                stop.Cancel();
            }
        }
    }
}
