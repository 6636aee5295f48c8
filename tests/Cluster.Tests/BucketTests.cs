using System.Text.RegularExpressions;
using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Cluster.Tests;

/// <summary>
/// Three real silos, each with a cache folder of its own, share only Redis and a real S3 server. They train on a prefix of Parquet
/// parts, and must give the model of a run in process whatever strikes them.
/// </summary>
public sealed partial class BucketTests(BucketTests.Parts parts) : IClassFixture<BucketTests.Parts>, IAsyncDisposable
{
    private const string Linear = "linear";
    private const string Trees = "{kind: trees, trees: 10}";
    private const int Splits = 6;

    private readonly LocalCluster _cluster = new();
    private IJobClient _client = null!;

    [GeneratedRegex(@"has split \d+ of its train files scanned here")]
    private static partial Regex Scan { get; }

    [Fact]
    public async Task A_linear_model_and_trees_are_those_of_a_run_in_process_and_a_silo_killed_while_reading_costs_only_its_splits()
    {
        await StartAsync();
        await AssertSameModelAsync(await SubmitAsync(Linear), Linear);
        Assert.Equal(Splits, Scan.Count(_cluster.Logs));
        DirectoryInfo[] caches =
            [.. _cluster.Silos.Select(silo => new DirectoryInfo(_cluster.Scratch[silo.Name]).GetDirectories().Single())];
        Assert.All(caches, cache =>
            Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute, cache.UnixFileMode));
        await ToolProcess.UntilAsync(() => caches.All(cache => cache.GetFileSystemInfos() is []), "the job's rows have left every cache");

        (string id, SiloProcess victim) = await FreezeAReaderAsync(Trees, coordinator: false);
        victim.Kill();
        await AssertSameModelAsync(id, Trees);

        // If the victim held the registry, or its entry in Orleans' directory, a new registry starts a second attempt, which reads anew.
        int attempts = Regex.Count(_cluster.Logs, $"Job {id} is coordinated here");
        Assert.InRange(attempts, 1, 2);
        Assert.InRange(_cluster.Silos.Where(silo => silo != victim).Sum(silo => ScansOf(silo, id)), 1, attempts * Splits);
        Assert.InRange((await _client.SummaryAsync(id, default)).Recoveries, 0, attempts - 1);

        string outside = Parts.JobOf(Linear, parts.S3.At("elsewhere").Locate(""));
        Assert.Contains(
            "--allow-data",
            (await Assert.ThrowsAsync<InputException>(() => _client.SubmitAsync(new(outside, null, "x"), default))).Message);
        Assert.DoesNotContain("of-the-tests", _cluster.Logs + await _client.LogsAsync(id, default));
    }

    [Fact, Trait("Category", "Long")]
    public async Task The_server_is_down_for_thirty_seconds_while_the_data_is_read()
    {
        await StartAsync();
        (string id, SiloProcess reader) = await FreezeAReaderAsync(Trees, coordinator: false);
        parts.S3.Kill();
        reader.Tool.Signal("CONT");
        await reader.UntilFailingAsync("store");
        await Task.Delay(TimeSpan.FromSeconds(30));
        await parts.S3.StartAsync();
        await AssertSameModelAsync(id, Trees);
    }

    [Fact, Trait("Category", "Long")]
    public async Task Redis_is_flushed_while_the_data_is_read()
    {
        await StartAsync();
        (string id, SiloProcess reader) = await FreezeAReaderAsync(Linear, coordinator: false);
        await _cluster.Redis.RunAsync("FLUSHALL");
        reader.Tool.Signal("CONT");
        await ToolProcess.UntilAsync(() => _cluster.Silos.All(silo => silo.Tool.HasExited), "every silo has ended itself");
        _client = (await _cluster.AddSilosAsync(3, SiloFlags()))[0].Connect();
        await AssertSameModelAsync(id, Linear);
    }

    [Fact, Trait("Category", "Long")]
    public async Task A_frozen_coordinator_that_wakes_after_its_job_has_ended_overwrites_nothing()
    {
        await StartAsync();
        (string id, SiloProcess coordinator) = await FreezeAReaderAsync(Linear, coordinator: true);
        await AssertSameModelAsync(id, Linear);
        StoredObject[] Outputs() =>
            [.. _cluster.Objects.List($"jobs/{id}").Where(file => file.Key.Contains("/outputs-", StringComparison.Ordinal))];
        (StoredObject[] outputs, JobSummary record) = (Outputs(), await _client.SummaryAsync(id, default));

        coordinator.Tool.Signal("CONT");
        await ToolProcess.UntilAsync(() => coordinator.Tool.HasExited, "the evicted silo has ended itself");

        Assert.Subset(Outputs().ToHashSet(), outputs.ToHashSet());
        Assert.Equal(record, await _client.SummaryAsync(id, default));
        await AssertSameModelAsync(id, Linear);
    }

    public ValueTask DisposeAsync() => _cluster.DisposeAsync();

    private static int ScansOf(SiloProcess silo, string id) => Regex.Count(silo.Tool.Error, $"Job {id} {Scan}");

    private string[] SiloFlags() => ["--allow-data", parts.Prefix, "--log-level", "debug"];

    private async Task StartAsync()
    {
        await parts.StartAsync();
        _cluster.Objects = parts.S3.At($"store-{Guid.NewGuid():N}");
        parts.S3.Variables.ToList().ForEach(variable => _cluster.Environment[variable.Key] = variable.Value);
        await _cluster.StartAsync(3, SiloFlags());
        _client = _cluster.Silos[0].Connect();
    }

    private Task<string> SubmitAsync(string model) =>
        _client.SubmitAsync(new Submission(Parts.JobOf(model, parts.Prefix), null, Guid.NewGuid().ToString()), default);

    // Submits a job and stops one silo once that has begun a split, before the shards are complete. A fast machine may need two tries.
    private async Task<(string Id, SiloProcess Frozen)> FreezeAReaderAsync(string model, bool coordinator)
    {
        while (true)
        {
            string id = await SubmitAsync(model);
            bool Suits(SiloProcess silo) =>
                ScansOf(silo, id) > 0 && silo.Tool.Error.Contains($"Job {id} is coordinated here") == coordinator;
            await ToolProcess.UntilAsync(() => _cluster.Silos.Any(Suits), "a silo has begun a split");
            SiloProcess frozen = _cluster.Silos.First(Suits);
            frozen.Tool.Signal("STOP");
            _client = _cluster.Silos.First(silo => silo != frozen).Connect();
            if (!_cluster.Objects.List($"jobs/{id}").Any(file => file.Name is "prepared.json" or "model.json"))
            {
                return (id, frozen);
            }

            frozen.Tool.Signal("CONT");
            await _client.EndOfAsync(id);
        }
    }

    private async Task AssertSameModelAsync(string id, string model)
    {
        JobResult? result = null;
        await ToolProcess.UntilAsync(async () => (result = await TryStatusAsync(id))?.Status.HasEnded() == true, "the job has ended");
        Assert.True(result!.Error is null, result.Error);
        Assert.Equal(await parts.ModelInProcessAsync(model), await _client.FetchBytesAsync(id, "model.json", default));
    }

    // Until a lost silo has been evicted, the others may answer that the cluster does not.
    private async Task<JobResult?> TryStatusAsync(string id)
    {
        try
        {
            return await _client.StatusAsync(id, default);
        }
        catch (Exception failure) when (failure is TimeoutException or RefusedException { Reason: Refusal.StoreUnavailable })
        {
            return null;
        }
    }

    /// <summary>The server, with six parts of two row groups. Each part is a split, through a column of noise that jobs ignore.</summary>
    public sealed class Parts : IDisposable
    {
        private readonly Scratch _scratch = new();
        private readonly Dictionary<string, byte[]> _models = [];
        private Task? _started;

        internal S3Server S3 { get; } = new();

        internal string Prefix => S3.At("data").Locate("");

        public void Dispose()
        {
            S3.Dispose();
            _scratch.Dispose();
        }

        internal static string JobOf(string model, string train) => $$"""
            data: {train: '{{train}}', label: y, ignore: [noise], holdout: 0.1}
            require: ["gap(positive_rate by group) <= 0.05"]
            holds_on: training
            model: {{model}}
            shards: 6
            steps: 200
            """;

        internal Task StartAsync() => _started ??= CreateAsync();

        internal async Task<byte[]> ModelInProcessAsync(string model)
        {
            if (!_models.TryGetValue(model, out byte[]? bytes))
            {
                await Trainer.TrainJobAsync(_scratch.Write("job.yaml", JobOf(model, "parts")), _scratch["out"]);
                _models[model] = bytes = File.ReadAllBytes(_scratch["out/model.json"]);
            }

            return bytes;
        }

        private async Task CreateAsync()
        {
            await Conda.PythonAsync(
                """
                import sys, numpy as np, pyarrow as pa, pyarrow.parquet as pq
                random, rows = np.random.default_rng(0), 2000
                for part in range(int(sys.argv[2])):
                    group, x = random.integers(0, 2, rows), random.normal(size=(4, rows))
                    columns = {f"x{i}": x[i] + group * (i == 0) for i in range(4)}
                    columns["y"] = (columns["x0"] + x[1] * x[2] + random.normal(size=rows) > 0.5).astype(int)
                    columns["group"] = np.array(["a", "b"])[group]
                    columns["noise"] = [random.bytes(8400) for _ in range(rows)]
                    pq.write_table(pa.table(columns), f"{sys.argv[1]}/part-{part * 3}.parquet", row_group_size=1000)
                """,
                Directory.CreateDirectory(_scratch["parts"]).FullName,
                $"{Splits}");
            await S3.StartAsync();
            foreach (string path in Directory.GetFiles(_scratch["parts"]))
            {
                using FileStream part = File.OpenRead(path);
                S3.At("data").Put(Path.GetFileName(path), part);
            }
        }
    }
}
