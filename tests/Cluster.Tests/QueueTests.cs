using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Cluster.Tests;

public sealed class QueueTests
{
    [Fact]
    public async Task Jobs_past_the_limit_wait_and_a_cancelled_job_resumes_where_it_stopped()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(2, maxJobs: 1);
        IJobClient client = cluster.Client;
        var small = new SampleJob(cluster.Scratch);
        string endless = await new SampleJob(cluster.Scratch, steps: SampleJob.Endless).SubmitAsync(client);
        (string waiting, string dropped) = (await small.SubmitAsync(client), await small.SubmitAsync(client));
        await client.UntilAsync(endless, job => job.Steps > 500, "it has taken steps");
        Assert.StartsWith("step,", await client.HistoryAsync(endless, default));
        Assert.Equal(
            [JobStatus.Running, JobStatus.Queued, JobStatus.Queued], (await client.ListAsync(default)).Select(job => job.Status));
        await AssertRefusedAsync(Refusal.Conflict, client.DeleteAsync(endless, default));
        await AssertRefusedAsync(Refusal.Conflict, client.FetchAsync(endless, "model.json", Stream.Null, default));

        await client.CancelAsync(dropped, default);
        await client.CancelAsync(endless, default);
        JobResult cancelled = await client.EndOfAsync(endless);
        Assert.Equal(JobStatus.Cancelled, cancelled.Status);
        await small.AssertSameAsInProcessAsync(client, waiting);
        Assert.Equal(JobStatus.Cancelled, (await client.StatusAsync(dropped, default)).Status);
        await AssertRefusedAsync(Refusal.Conflict, client.ResumeAsync(waiting, default));
        await AssertRefusedAsync(Refusal.NotFound, client.FetchAsync(waiting, "../job.json", Stream.Null, default));

        await client.ResumeAsync(endless, default);
        Assert.True((await client.UntilAsync(endless, job => job.Method is not null, "it has resumed")).Steps >= cancelled.Steps);
        await client.CancelAsync(endless, default);
        await client.EndOfAsync(endless);
        await ToolProcess.UntilAsync(
            async () => (await client.SilosAsync(default)).All(silo => silo.Shards is []), "the shards are freed");
    }

    [Fact]
    public async Task A_retried_submission_makes_one_job_and_deleting_spares_shared_data()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(2);
        IJobClient client = cluster.Client;
        await using FileStream data = File.OpenRead(new SampleJob(cluster.Scratch).Data);
        string stored = await client.UploadAsync("loans.csv", data, default);
        var submission = new Submission($"data: {{train: '{stored}', label: repaid}}", null, "key");

        string id = Assert.Single(
            (await Task.WhenAll(Enumerable.Range(0, 5).Select(_ => client.SubmitAsync(submission, default)))).Distinct());
        Assert.Equal("loans.csv", Assert.Single(await client.ListAsync(default)).Name);
        await AssertRefusedAsync(
            Refusal.Conflict, client.SubmitAsync(submission with { Job = submission.Job + "\nseed: 1" }, default));
        string other = await client.SubmitAsync(submission with { Key = "another" }, default);
        await Task.WhenAll(client.EndOfAsync(id), client.EndOfAsync(other));

        await client.DeleteAsync(id, default);
        await AssertRefusedAsync(Refusal.NotFound, client.StatusAsync(id, default));
        await AssertRefusedAsync(Refusal.NotFound, client.DeleteAsync("../uploads", default));
        Assert.Equal("loans.csv", Assert.Single(cluster.Store.Objects.List("uploads")).Name);
        await client.DeleteAsync(other, default);
        Assert.All(cluster.Store.Objects.List(""), file => Assert.StartsWith("_cluster/", file.Key));
    }

    [Fact]
    public async Task A_job_that_cannot_write_fails_with_the_reason_harms_no_other_and_can_be_resumed()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(2, maxJobs: 1);
        IJobClient client = cluster.Client;
        var job = new SampleJob(cluster.Scratch);
        string first = await new SampleJob(cluster.Scratch, steps: SampleJob.Endless).SubmitAsync(client);
        (string blocked, string next) = (await job.SubmitAsync(client), await job.SubmitAsync(client));

        // A file where the second attempt's outputs belong stops even root from writing them.
        File.WriteAllText(cluster.Scratch[$"store/jobs/{blocked}/outputs-2"], "");
        await client.CancelAsync(first, default);
        JobResult failed = await client.EndOfAsync(blocked);
        Assert.Equal((JobStatus.Failed, null), (failed.Status, failed.BadInput));
        Assert.Contains("writable and not full", failed.Error);
        Assert.DoesNotContain(cluster.Scratch.Root, failed.Error);
        await AssertRefusedAsync(Refusal.Conflict, client.FetchAsync(blocked, "model.json", Stream.Null, default));
        await job.AssertSameAsInProcessAsync(client, next);

        await client.ResumeAsync(blocked, default);
        await job.AssertSameAsInProcessAsync(client, blocked);
    }

    [Fact, Trait("Category", "Long")]
    public async Task Twenty_jobs_at_once_each_get_their_own_model_and_the_memory_comes_back()
    {
        await using var cluster = new LocalCluster();
        await cluster.StartAsync(2);
        IJobClient client = await cluster.ClientAsync();
        SampleJob[] jobs = [.. Enumerable.Range(0, 22).Select(seed => new SampleJob(cluster.Scratch, seed))];
        Array.ForEach(jobs, job => File.WriteAllText(job.Data, SampleJob.Table((int)job.Spec.Seed, rows: 150_000)));

        // A silo's first job loads and compiles code, which no collection gives back.
        long fresh = Megabytes();
        await Task.WhenAll(jobs[20..].Select(async job => await client.EndOfAsync(await job.SubmitAsync(client))));
        await ToolProcess.UntilAsync(
            async () => (await client.SilosAsync(default)).All(silo => silo.Shards is []), "the shards are freed");
        await Task.Delay(TimeSpan.FromSeconds(3));
        long start = Megabytes();
        string[] ids = await Task.WhenAll(jobs[..20].Select(job => job.SubmitAsync(client)));
        long peak = start;
        await ToolProcess.UntilAsync(
            async () =>
            {
                IReadOnlyList<JobSummary> list = await client.ListAsync(default);
                Assert.InRange(list.Count(job => job.Status == JobStatus.Running), 0, 4);
                peak = Math.Max(peak, Megabytes());
                return list.All(job => job.Status.HasEnded());
            },
            "all have ended");
        foreach ((SampleJob job, string id) in jobs.Zip(ids))
        {
            await job.AssertSameAsInProcessAsync(client, id);
        }

        for (int second = 0; second < 30 && Megabytes() > start * 1.1; second++)
        {
            await Task.Delay(TimeSpan.FromSeconds(1));
        }

        Console.WriteLine(
            $"Two silos' resident MB: {fresh} fresh, {start} after a job each, {peak} at most, {Megabytes()} at the end");
        Assert.InRange(Megabytes(), 0, start * 1.25);

        long Megabytes() => cluster.Silos.Sum(silo =>
        {
            using var process = System.Diagnostics.Process.GetProcessById(silo.Tool.Id);
            return process.WorkingSet64 >> 20;
        });
    }

    private static async Task AssertRefusedAsync(Refusal reason, Task request) =>
        Assert.Equal(reason, (await Assert.ThrowsAsync<RefusedException>(() => request)).Reason);
}
