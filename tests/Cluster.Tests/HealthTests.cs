using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Cluster.Tests;

/// <summary>A real silo whose Redis or store is wrong must say so, and lose nothing.</summary>
[Collection(Lane.Waiting)]
public sealed class HealthTests : IAsyncDisposable
{
    private readonly LocalCluster _cluster = new();

    [Fact]
    public async Task After_Redis_is_emptied_the_silos_exit_and_new_ones_have_every_job()
    {
        await _cluster.StartAsync(1);
        IJobClient client = _cluster.Silos[0].Connect();
        var job = new SampleJob(_cluster.Scratch);
        string finished = await job.SubmitAsync(client);
        await client.EndOfAsync(finished);
        string running = await SubmitEndlessAsync(client);

        await _cluster.Redis.RunAsync("FLUSHALL");
        Assert.Contains("Redis has lost", (await _cluster.Silos[0].Tool.WaitAsync()).Expect(1).Error);
        client = (await _cluster.AddSilosAsync(1))[0].Connect();

        Assert.Equal([finished, running], (await client.ListAsync(default)).Select(listed => listed.Id));
        await job.AssertSameAsInProcessAsync(client, finished);
        await ToolProcess.UntilAsync(() => _cluster.Silos[1].Tool.Error.Contains("resumes from its checkpoint"), "the job goes on");

        string unlisted = _cluster.Scratch.Write("store/jobs/0123456789ab/outputs-1/model.json", "{}");
        Assert.Contains("There is no job", (await _cluster.RunAsync("jobs", "delete", "0123456789ab")).Expect(2).Error);
        Assert.True(File.Exists(unlisted));
    }

    [Fact]
    public async Task A_silo_joins_neither_with_another_store_nor_as_a_second_cluster_and_a_full_Redis_is_reported()
    {
        await _cluster.StartAsync(1);
        string[] ports = ["--silo-port", Ports.Free(), "--gateway-port", "0"];

        using var astray = ToolProcess.Start(["silo", "--redis", _cluster.Address, "--store", _cluster.Scratch["other"], .. ports]);
        Outcome otherStore = await astray.WaitAsync();
        Assert.Contains("is not the store of the cluster", otherStore.Expect(2).Error);
        Assert.False(Directory.Exists(_cluster.Scratch["other"]));

        using var rival = ToolProcess.Start(["silo", "--redis", $"{_cluster.Address}/1", "--store", _cluster.Store, .. ports]);
        Outcome otherRedis = await rival.WaitAsync();
        Assert.Contains("another cluster are using the store", otherRedis.Expect(2).Error);
        await _cluster.Silos[0].UntilFailingAsync();

        await _cluster.Redis.RunAsync("CONFIG", "SET", "maxmemory", "1");
        await _cluster.Silos[0].UntilFailingAsync("redis");
        var refusal =
            await Assert.ThrowsAsync<RefusedException>(() => new SampleJob(_cluster.Scratch).SubmitAsync(_cluster.Silos[0].Connect()));
        Assert.Equal(Refusal.RedisUnavailable, refusal.Reason);
        Assert.Contains("OOM", refusal.Message);
        await _cluster.Redis.RunAsync("CONFIG", "SET", "maxmemory", "0");
        await _cluster.Silos[0].UntilFailingAsync();

        // With Redis gone the silo still answers, and SIGTERM ends it by its own deadline and not by Orleans'.
        _cluster.Redis.Dispose();
        await _cluster.Silos[0].UntilFailingAsync("redis");
        Assert.Empty(await _cluster.Silos[0].Connect().ListAsync(default));
        _cluster.Silos[0].Tool.Signal("TERM");
        Assert.Contains("could not be handed over in time", (await _cluster.Silos[0].Tool.WaitAsync()).Expect(1).Error);
    }

    [Fact]
    public async Task A_job_waits_while_the_store_is_away_and_goes_on_after_losing_a_shard_file()
    {
        await _cluster.StartAsync(1);
        SiloProcess silo = _cluster.Silos[0];
        IJobClient client = silo.Connect();
        string id = await SubmitEndlessAsync(client);

        Directory.Move(_cluster.Store, _cluster.Scratch["away"]);
        await client.UntilAsync(id, job => job.Phase == "waiting, since the store is offline", "it waits");
        await silo.UntilFailingAsync("store");
        Assert.False(Directory.Exists(_cluster.Store));
        long stood = (await client.StatusAsync(id, default)).Steps;
        Directory.Move(_cluster.Scratch["away"], _cluster.Store);
        await client.UntilAsync(id, job => job.Steps > stood, "it goes on");
        await silo.UntilFailingAsync();

        await client.CancelAsync(id, default);
        JobResult cancelled = await client.EndOfAsync(id);
        File.Delete(Directory.GetFiles(_cluster.Store, "train-00003.shard", SearchOption.AllDirectories).Single());
        await client.ResumeAsync(id, default);
        await client.UntilAsync(id, job => job.Steps > cancelled.Steps, "it goes on with new shard files");
        string log = (await _cluster.RunAsync("jobs", "logs", id)).Expect(0).Output;
        Assert.Contains("train-00003.shard is missing. The data is read again.", log);
        Assert.Contains($"resumes from its checkpoint at step {cancelled.Steps}.", silo.Tool.Error);

        // Shards are not synced, so a power failure can leave one full of zeros.
        await client.CancelAsync(id, default);
        cancelled = await client.EndOfAsync(id);
        string shard = Directory.GetFiles(_cluster.Store, "train-00001.shard", SearchOption.AllDirectories).Single();
        File.WriteAllBytes($"{shard}.zeros", new byte[new FileInfo(shard).Length]);
        File.Move($"{shard}.zeros", shard, overwrite: true);
        await client.ResumeAsync(id, default);
        await client.UntilAsync(id, job => job.Steps > cancelled.Steps, "it goes on with new shard files again");
        Assert.Contains("shard files is damaged. The data is read again.", (await _cluster.RunAsync("jobs", "logs", id)).Expect(0).Output);
    }

    [Fact]
    public async Task A_silo_with_no_Redis_is_a_cluster_whose_jobs_survive_a_restart()
    {
        var address = new Uri($"http://127.0.0.1:{Ports.Free()}");
        var job = new SampleJob(_cluster.Scratch);
        string finished, running;
        using (ToolProcess first = await StartAsync())
        {
            await using IJobClient client = await JobClients.ConnectAsync($"{address}", default);
            await client.EndOfAsync(finished = await job.SubmitAsync(client));
            running = await new SampleJob(_cluster.Scratch, steps: SampleJob.Endless).SubmitAsync(client);
            string folder = _cluster.Scratch[$"distopt-store/jobs/{running}/checkpoints"];
            await client.UntilAsync(
                running, _ => Directory.Exists(folder) && Directory.GetFiles(folder, "*.checkpoint") is not [], "it has a checkpoint");
            first.Signal("TERM");
            (await first.WaitAsync()).Expect(0);
        }

        using ToolProcess second = await StartAsync();
        await using IJobClient again = await JobClients.ConnectAsync($"{address}", default);
        await job.AssertSameAsInProcessAsync(again, finished);
        await again.UntilAsync(running, _ => second.Error.Contains("resumes from its checkpoint"), "it goes on");

        async Task<ToolProcess> StartAsync()
        {
            var silo = new ToolProcess(
                "dotnet", [ToolProcess.Assembly, "silo", "--http", $"{address}"], _cluster.Environment, _cluster.Scratch.Root);
            await ToolProcess.UntilAsync(() => silo.HasExited || silo.Output.Contains("is ready"), "the silo is ready");
            Assert.False(silo.HasExited, silo.Error);
            return silo;
        }
    }

    public ValueTask DisposeAsync() => _cluster.DisposeAsync();

    private async Task<string> SubmitEndlessAsync(IJobClient client)
    {
        string id = await new SampleJob(_cluster.Scratch, steps: SampleJob.Endless).SubmitAsync(client);
        await client.UntilAsync(id, _ => _cluster.CheckpointsOf(id).Length > 0, "it has a checkpoint");
        return id;
    }
}
