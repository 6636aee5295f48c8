using DistOpt.Cluster.Tests.Harness;
using DistOpt.Core.Results;
using DistOpt.Silo.Embedded;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Cluster.Tests;

public sealed class SameModelTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(5)]
    public async Task Six_shards_give_the_in_process_model_on_any_number_of_silos(short silos)
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(silos);
        foreach (string method in (string[])["auto", "spider", "msvr"])
        {
            var job = new SampleJob(cluster.Scratch, method: method);
            await job.AssertSameAsInProcessAsync(cluster.Client, await job.SubmitAsync(cluster.Client));
        }
    }

    [Fact]
    public async Task Several_embedded_silos_at_once_each_give_the_in_process_model()
    {
        using var scratch = new Scratch();
        await Task.WhenAll(Enumerable.Range(0, 3).Select(async seed =>
        {
            var job = new SampleJob(scratch, seed);
            await TrainEmbeddedAsync(job, scratch[$"out{seed}"], _ => { }, default);
            await job.AssertSameAsInProcessAsync(scratch[$"out{seed}"]);
        }));
    }

    [Fact]
    public async Task An_embedded_run_opens_no_port()
    {
        Assert.SkipUnless(OperatingSystem.IsLinux(), "Reads /proc.");
        using var scratch = new Scratch();
        using var train = ToolProcess.Start(
            "train", new SampleJob(scratch, steps: SampleJob.Endless).File, "--out", scratch["out"]);
        await ToolProcess.UntilAsync(() => train.Error.Contains("step "), "it has taken steps");
        train.Signal("STOP");
        string?[] open = [.. new DirectoryInfo($"/proc/{train.Id}/fd").GetFiles().Select(descriptor => descriptor.LinkTarget)];
        Assert.Contains(open, target => target?.EndsWith(".dll", StringComparison.Ordinal) == true);
        foreach (string socket in File.ReadLines("/proc/net/tcp").Skip(1))
        {
            Assert.DoesNotContain($"socket:[{socket.Split(' ', StringSplitOptions.RemoveEmptyEntries)[9]}]", open);
        }
    }

    [Fact]
    public async Task An_embedded_run_that_is_killed_resumes_to_the_in_process_model()
    {
        using var scratch = new Scratch();
        var job = new SampleJob(scratch, steps: 60_000);
        string[] train = ["train", job.File, "--out", scratch["out"]];
        string checkpoints = scratch["out/.distopt/checkpoints"];
        using (var killed = ToolProcess.Start(train))
        {
            // Checkpoints go by the clock. A pause brings the first one forward, however fast the machine.
            await ToolProcess.UntilAsync(() => killed.Error.Contains("step "), "it has taken steps");
            killed.Signal("STOP");
            await Task.Delay(TimeSpan.FromSeconds(2));
            killed.Signal("CONT");
            await ToolProcess.UntilAsync(() => Directory.GetFiles(checkpoints, "*.checkpoint").Length > 0, "it has a checkpoint");
        }

        Assert.False(File.Exists(scratch["out/model.json"]));
        Assert.Contains("Resuming from", (await ToolProcess.RunAsync([.. train, "--resume"])).Expect(0).Error);
        await job.AssertSameAsInProcessAsync(scratch["out"]);
    }

    [Fact]
    public async Task A_cancelled_embedded_run_leaves_a_checkpoint_and_goes_on_from_it()
    {
        using var scratch = new Scratch();
        using var cancel = new CancellationTokenSource();
        var job = new SampleJob(scratch, steps: SampleJob.Endless);
        long reached = 0;
        await Assert.ThrowsAnyAsync<OperationCanceledException>(
            () => TrainEmbeddedAsync(job, scratch["out"], CancelOnceStarted, cancel.Token));

        using var again = new CancellationTokenSource();
        List<long> steps = [];
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => TrainEmbeddedAsync(job, scratch["out"], Record, again.Token));
        Assert.True(reached > 0);
        Assert.All(steps, step => Assert.True(step >= reached));
        Assert.Empty(Directory.GetFiles(scratch["out"]));

        void CancelOnceStarted(JobResult progress)
        {
            if ((reached = progress.Steps) > 0)
            {
                cancel.Cancel();
            }
        }

        void Record(JobResult progress)
        {
            if (progress.Method is not null)
            {
                steps.Add(progress.Steps);
                again.Cancel();
            }
        }
    }

    private static async Task TrainEmbeddedAsync(SampleJob job, string folder, Action<JobResult> progress, CancellationToken cancellation)
    {
        await using var silo = EmbeddedSilo.Start();
        var request = new TrainRequest(job.Spec);
        using var workspace = new Workspace(folder, request);
        await silo.TrainAsync(new LocalJobFiles(request, request.Job, workspace, resume: true), progress, cancellation);
    }
}
