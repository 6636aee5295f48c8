using System.Diagnostics;
using System.Globalization;
using System.Text.RegularExpressions;
using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Cluster.Tests;

/// <summary>
/// Each fault strikes real processes after the job's first checkpoint and before its last step. The job must end with the model and
/// the history of a run in process. How long its steps stood still is printed as a client sees it, so as an upper bound.
/// </summary>
[Collection(Lane.Waiting)]
public sealed partial class FaultTests : IAsyncDisposable
{
    private readonly LocalCluster _cluster = new();
    private SampleJob _job = null!;
    private IJobClient _client = null!;
    private string _id = "";
    private long _steps = 4000;
    private SiloProcess _coordinator = null!;
    private SiloProcess[] _others = [];

    [GeneratedRegex(@"resumes from its checkpoint at step (\d+)")]
    private static partial Regex Resumption { get; }

    [Fact]
    public async Task A_silo_that_holds_only_shards_is_killed()
    {
        await RunUntilCheckpointedAsync(silos: 3);
        await StrikeAsync("SIGKILL of a shard silo", _others[0].Kill);
        await AssertSameModelAsync(resumed: false);
    }

    [Fact]
    public async Task The_coordinators_silo_is_killed()
    {
        await RunUntilCheckpointedAsync(silos: 3);
        await StrikeAsync("SIGKILL of the coordinator's silo", _coordinator.Kill);
        await AssertSameModelAsync(resumed: true);
    }

    [Fact]
    public async Task Two_of_three_silos_are_killed_at_once()
    {
        await RunUntilCheckpointedAsync(silos: 3);
        await StrikeAsync("SIGKILL of two silos of three", () => Array.ForEach([_coordinator, _others[0]], silo => silo.Kill()));
        await AssertSameModelAsync(resumed: true);
    }

    [Fact]
    public async Task All_silos_are_killed_and_others_started()
    {
        await RunUntilCheckpointedAsync(silos: 3);
        await StrikeAsync(
            "SIGKILL of all silos",
            () => Array.ForEach([_coordinator, .. _others], silo => silo.Kill()),
            () => _cluster.AddSilosAsync(2));
        await AssertSameModelAsync(resumed: true);
    }

    [Fact]
    public async Task The_coordinators_silo_is_frozen_until_evicted_and_then_thawed()
    {
        await RunUntilCheckpointedAsync(silos: 3);
        await StrikeAsync("SIGSTOP of the coordinator's silo", () => _coordinator.Tool.Signal("STOP"), async () =>
        {
            // Thawed just as its successor starts, so that for a moment the job has two coordinators.
            await ToolProcess.UntilAsync(() => Resumption.IsMatch(_cluster.Logs), "another silo has taken the job over");
            _coordinator.Tool.Signal("CONT");
        });
        await AssertSameModelAsync(resumed: true);
        await ToolProcess.UntilAsync(() => _coordinator.Tool.HasExited, "the evicted silo has ended itself");
    }

    [Fact]
    public async Task Redis_restarts()
    {
        await RunUntilCheckpointedAsync(silos: 2);
        await StrikeAsync("SIGKILL and restart of Redis", _cluster.Redis.Dispose, async () =>
        {
            await _coordinator.UntilFailingAsync("redis");
            await _cluster.Redis.StartAsync();
            await _coordinator.UntilFailingAsync();
        });
        await AssertSameModelAsync(resumed: false);
    }

    [Fact]
    public async Task A_silo_joins_while_the_coordinators_leaves()
    {
        // The job has to outlast a silo's start.
        (_steps, _cluster.Environment["DISTOPT_CHECKPOINT_SECONDS"]) = (8000, "2");
        await RunUntilCheckpointedAsync(silos: 3);
        Task<SiloProcess[]> joining = _cluster.AddSilosAsync(1);
        await StrikeAsync("SIGTERM of the coordinator's silo", () => _coordinator.Tool.Signal("TERM"));
        Assert.Contains("is handed over", (await _coordinator.Tool.WaitAsync()).Expect(0).Error);
        await AssertSpreadOverAsync([.. _others, .. await joining]);
        await AssertSameModelAsync(resumed: true);
    }

    [Fact]
    public async Task The_newest_checkpoint_is_cut_short_and_the_coordinator_killed()
    {
        await RunUntilCheckpointedAsync(silos: 2, checkpoints: 2);
        await StrikeAsync("A cut checkpoint and SIGKILL", () =>
        {
            // Frozen first, or it could save a newer one between the cut and the kill.
            _coordinator.Tool.Signal("STOP");
            using (FileStream newest = File.OpenWrite(Checkpoints().Max()!))
            {
                newest.SetLength(newest.Length / 2);
            }

            _coordinator.Kill();
        });
        await AssertSameModelAsync(resumed: true);
        Assert.Contains("passed over the damaged checkpoint", _cluster.Logs);
    }

    public ValueTask DisposeAsync() => _cluster.DisposeAsync();

    private string[] Checkpoints() => _cluster.CheckpointsOf(_id);

    private async Task RunUntilCheckpointedAsync(int silos, int checkpoints = 1)
    {
        await _cluster.StartAsync(silos);
        _client = await _cluster.ClientAsync();
        while (true)
        {
            _job = new SampleJob(_cluster.Scratch, steps: _steps);
            _id = await _job.SubmitAsync(_client);
            JobResult job = await _client.UntilAsync(
                _id, job => job.Status.HasEnded() || (job.Steps > 0 && Checkpoints().Length >= checkpoints), "it has a checkpoint");
            Assert.True(job.Error is null, job.Error);
            if (job.Steps <= _steps / 8)
            {
                break;
            }

            // Checkpoints go by the clock, so a fast machine needs a longer job.
            await _client.CancelAsync(_id, default);
            await _client.EndOfAsync(_id);
            await _client.DeleteAsync(_id, default);
            _steps = 16 * job.Steps;
        }

        SiloSummary coordinator = Assert.Single(
            await AssertSpreadOverAsync([.. _cluster.Silos]), silo => silo.Coordinates.Contains(_id));
        _coordinator = _cluster.Silos.Single(silo => silo.Name == coordinator.Name);
        _others = [.. _cluster.Silos.Where(silo => silo != _coordinator)];
    }

    private async Task<SiloSummary[]> AssertSpreadOverAsync(params SiloProcess[] expected)
    {
        SiloSummary[] silos = [];
        await ToolProcess.UntilAsync(
            async () =>
            {
                Assert.Equal(JobStatus.Running, (await _client.StatusAsync(_id, default)).Status);
                IReadOnlyList<SiloSummary> all = await _client.SilosAsync(default);
                silos = [.. all.Where(silo => silo.Shards.Sum(held => held.Count) == 6 / expected.Length)];
                return silos.Select(silo => silo.Name).Order().SequenceEqual(expected.Select(silo => silo.Name).Order());
            },
            "the shards are spread evenly");
        return silos;
    }

    private async Task StrikeAsync(string fault, Action strike, Func<Task>? mend = null)
    {
        JobResult before = await _client.StatusAsync(_id, default);
        var clock = Stopwatch.StartNew();
        strike();
        Assert.InRange(before.Steps, 1, _steps * 0.9);
        await (mend?.Invoke() ?? Task.CompletedTask);

        // Reports from before the fault may still be on their way, and must not be taken for progress.
        await Task.Delay(TimeSpan.FromSeconds(1));
        long stood = Math.Max(before.Steps, (await _client.StatusAsync(_id, default)).Steps);
        await _client.UntilAsync(_id, job => job.Steps > stood || job.Steps >= _steps, "its steps advance again");
        Console.WriteLine(
            FormattableString.Invariant(
                $"{fault} at step {before.Steps}: advancing again within {clock.Elapsed.TotalSeconds:F1} s"));
    }

    private async Task AssertSameModelAsync(bool resumed)
    {
        await _job.AssertSameAsInProcessAsync(_client, _id);
        if (resumed)
        {
            Assert.InRange(
                long.Parse(Resumption.Match(_cluster.Logs).Groups[1].Value, CultureInfo.InvariantCulture), 1, _steps - 1);
            Assert.True(Assert.Single(await _client.ListAsync(default)).Recoveries > 0);
        }
    }
}
