using System.Runtime.Versioning;
using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Training.Runs;

namespace DistOpt.Cluster.Tests;

/// <summary>No command changes a file that it was given or did not write. The folder starts with a released version's outputs.</summary>
public sealed class OverwriteTests : IDisposable
{
    private const string Train = "train @short.yaml --model linear --in-process";
    private const string Frontier = "frontier @short.yaml --model linear";
    private const string Met = "train @loans.csv --label repaid --model linear --in-process --set steps=20 --out @model";
    private const string Missed = Met + " --require recall>=0.99 --require positive_rate<=0.05";
    private const string Reproduce = "reproduce equality --method steered-penalty --set steps=2";

    private readonly Scratch _scratch = new();

    public OverwriteTests() => Frozen.Extract("runs-v2", _scratch.Root);

    [Theory]
    [InlineData("own/model.json", Train + " --out @own")]
    [InlineData("own/history.csv", Train + " --out @own")]
    [InlineData("own/report.html", "train @short.yaml --out @own")]
    [InlineData("own/result.json", Train + " --out @own --resume")]
    [InlineData("model/last-met/model.json", Missed)]
    [InlineData("own/frontier.csv", Frontier + " --out @own")]
    [InlineData("own/frontier.svg", Frontier + " --out @own")]
    [InlineData("frontier/bound-0.2/history.csv", Frontier + " --bounds 0.1 --out @frontier")]
    [InlineData("own/report.html", "audit @model @loans.csv --out @own")]
    [InlineData("own/runs.json", Reproduce + " --out @own")]
    [InlineData("own/hs27-objective.svg", Reproduce + " --out @own")]
    [InlineData("own.csv", "predict @model @loans.csv --out @own.csv")]
    [InlineData("own.parquet", "predict @model @loans.csv --out @own.parquet")]
    [InlineData("own.onnx", "export @model --onnx @own.onnx")]
    [InlineData("own.csv", "generate --rows 3 --out @own.csv")]
    [InlineData("own.csv.gz", "generate --rows 3 --out @own.csv.gz")]
    [InlineData("own/job.schema.json", "init @loans.csv --schema --out @own/job.yaml")]
    public Task A_file_of_the_users_own_is_never_replaced(string file, string command)
    {
        _scratch.Write(file, "prediction,score,outcome\nyes,0.5,no\n");
        return AssertRefusedAsync(command, "that DistOpt wrote");
    }

    [Theory]
    [InlineData("train @model/history.csv --label step --out @model", "is an input")]
    [InlineData("train @model/*.csv --label step --out @link", "is an input")]
    [InlineData("train @short.yaml --test @link/history.csv --out @model", "is an input")]
    [InlineData("predict @model @decisions.csv --out @decisions.csv", "is an input")]
    [InlineData("predict @link @loans.csv --out @model/model.json", "is an input")]
    [InlineData("init @loans.csv --force --out @loans.csv", "is an input")]
    [InlineData("predict @model @loans.csv --out @frontier/bound-0.1/model.json", "is not a table of predictions")]
    [InlineData("audit @model @loans.csv --out @model", "holds a trained model")]
    [InlineData(Frontier + " --out @model", "holds a trained model")]
    [InlineData(Train + " --out @frontier", "holds a frontier")]
    [InlineData("audit @model @loans.csv --out @frontier", "holds a frontier")]
    public Task Nor_is_an_input_or_an_output_of_another_kind(string command, string message)
    {
        Directory.CreateSymbolicLink(_scratch["link"], _scratch["model"]);
        return AssertRefusedAsync(command, message);
    }

    [Theory]
    [InlineData("model/report.html", Train + " --out @model")]
    [InlineData("audit/report.html", "audit @model @loans.csv --out @audit")]
    [InlineData("frontier/frontier.json", Frontier + " --bounds 0.1 --out @frontier")]
    [InlineData("decisions.csv", "predict @model @loans.csv --keep age --probabilities --reasons 2 --contributions --out @decisions.csv")]
    [InlineData("decisions.parquet", "predict @model @loans.csv --out @decisions.parquet")]
    [InlineData("model.onnx", "export @model --onnx @model.onnx")]
    [InlineData("generated.csv", "generate --rows 3 --out @generated.csv")]
    [InlineData("generated.csv.gz", "generate --rows 3 --out @generated.csv.gz")]
    [InlineData("new/runs.json", Reproduce + " --out @new")]
    [InlineData("new/job.schema.json", "init @loans.csv --schema --force --out @new/job.yaml")]
    [UnsupportedOSPlatform("windows")]
    public async Task Earlier_outputs_of_any_version_are_replaced_and_keep_their_mode(string file, string command)
    {
        const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        await AssertWritesAsync(command);
        File.SetUnixFileMode(_scratch[file], Private);
        File.SetLastWriteTimeUtc(_scratch[file], DateTime.UnixEpoch);

        await AssertWritesAsync(command);

        Assert.Equal(Private, File.GetUnixFileMode(_scratch[file]));
        Assert.NotEqual(DateTime.UnixEpoch, File.GetLastWriteTimeUtc(_scratch[file]));
    }

    [Fact]
    public async Task The_last_model_that_met_is_kept_until_another_meets()
    {
        byte[][] met = Read("model");
        for (int miss = 0; miss < 2; miss++)
        {
            Assert.Contains("last-met", (await RunAsync(Missed)).Expect(3).Error);
            Assert.Equal(met, Read("model/last-met"));
        }

        Assert.Contains("missed a requirement", Classifier.Load(_scratch["model"]).Warnings.Single());
        await Assert.AllAsync(["predict @model @loans.csv", "export @model --onnx @model.onnx"], async command =>
            Assert.Contains("missed a requirement", (await RunAsync(command)).Expect(0).Error));

        (await RunAsync(Met)).Expect(0);
        Assert.Empty(Classifier.Load(_scratch["model"]).Warnings);
        Assert.Equal(JobOutputs.Names.Order(), Directory.GetFileSystemEntries(_scratch["model"]).Select(Path.GetFileName).Order());

        byte[][] Read(string folder) => [.. JobOutputs.Names.Select(name => File.ReadAllBytes(_scratch[$"{folder}/{name}"]))];
    }

    [Fact]
    public async Task A_second_frontier_removes_the_first_ones_models_and_nothing_else()
    {
        string notes = _scratch.Write("frontier/bound-0.1/notes.txt", "mine");

        await AssertWritesAsync(Frontier + " --bounds 0.9 --out @frontier");

        Assert.Equal([notes], Directory.GetFiles(_scratch["frontier/bound-0.1"]));
        Assert.Equal(
            ["bound-0.1", "bound-0.9"], Directory.GetDirectories(_scratch["frontier"], "bound-*").Select(Path.GetFileName).Order());
    }

    [Fact]
    public async Task The_library_and_a_fetch_follow_the_same_rule()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(1, frozenStore: "store-v2");
        Dictionary<string, string> ids = (await cluster.Client.ListAsync(default)).ToDictionary(job => job.Name, job => job.Id);
        _scratch.Write("own/predictions.csv", "mine");
        _scratch.Write("own/report.html", "mine");
        var options = new TrainingOptions { Label = "step", OutputFolder = _scratch["model"] };
        Dictionary<string, string> before = Contents();

        Func<Task>[] calls =
        [
            () => cluster.Client.FetchAllAsync(ids["finished-audit"], _scratch["model"], default),
            () => cluster.Client.FetchAllAsync(ids["finished-train"], _scratch["own"], default),
            () => cluster.Client.FetchAllAsync(ids["finished-predict"], _scratch["own"], default),
            () => Trainer.TrainAsync(TabularData.FromFile(_scratch["model/history.csv"]), options),
            () => Trainer.TrainJobAsync(_scratch["short.yaml"], _scratch["own"]),
            () => Task.Run(() => Classifier.Load(_scratch["model"]).Save(_scratch["loans.csv"])),
        ];

        await Assert.AllAsync(calls, async call =>
            Assert.Matches("DistOpt wrote|is an input|holds a", (await Assert.ThrowsAsync<InputException>(call)).Message));
        Assert.Equal(before, Contents());
    }

    public void Dispose() => _scratch.Dispose();

    // A word that starts with '@' is a path in the folder.
    private Task<Outcome> RunAsync(string command) =>
        ToolProcess.RunAsync([.. command.Split(' ').Select(word => word[0] == '@' ? _scratch[word[1..]] : word)]);

    private async Task AssertWritesAsync(string command)
    {
        Outcome outcome = await RunAsync(command);
        Assert.True(outcome.ExitCode is 0 or 3, outcome.Error);
    }

    private async Task AssertRefusedAsync(string command, string message)
    {
        Dictionary<string, string> before = Contents();
        Assert.Contains(message, (await RunAsync(command)).Expect(2).Error);
        Assert.Equal(before, Contents());
    }

    private Dictionary<string, string> Contents() => Directory.GetFileSystemEntries(_scratch.Root, "*", SearchOption.AllDirectories)
        .ToDictionary(path => path, path => File.Exists(path) ? Convert.ToBase64String(File.ReadAllBytes(path)) : "");
}
