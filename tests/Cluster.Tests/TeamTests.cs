using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Grains.Jobs;
using DistOpt.Silo.Http;
using DistOpt.Storage.Cluster;
using DistOpt.Training.Requests;

namespace DistOpt.Cluster.Tests;

public sealed class TeamTests
{
    private const string Ann = "token-of-ann-0123456789";
    private const string Bob = "token-of-bob-0123456789";
    private const string Root = "token-of-root-0123456789";
    private const string Single = "the-single-token";

    [Fact]
    public async Task Owners_have_a_cap_a_place_in_the_queue_and_their_jobs_to_themselves()
    {
        await using var cluster = new LocalCluster { Environment = { ["DISTOPT_TOKEN"] = Single } };
        string tokens = cluster.Scratch.Write("tokens", $"# The team\nann {Ann}\nbob {Bob}\n\nroot {Root} admin\n");
        await cluster.StartAsync(1, "--tokens", tokens, "--max-jobs", "2");
        SiloProcess silo = cluster.Silos[0];
        (IJobClient ann, IJobClient bob) = (silo.Connect(Ann), silo.Connect(Bob));
        SampleJob endless = new(cluster.Scratch, steps: SampleJob.Endless), small = new(cluster.Scratch);

        (string first, string capped) = (await endless.SubmitAsync(ann), await small.SubmitAsync(ann));
        string bobs = await endless.SubmitAsync(bob);
        using var urgent = new ToolProcess(
            "dotnet",
            [ToolProcess.Assembly, "train", small.File, "--name", "urgent", "--priority", "5", "--detach", "--cluster", $"{silo.Http}"],
            cluster.Environment);
        (await urgent.WaitAsync()).Expect(0);
        Assert.Equal(
            [
                ("a job of ann", "ann", null),
                ("a job of ann", "ann", "place 2 in the queue, since ann is running 1 job, the most for one owner"),
                ("loans.csv", "bob", null),
                ("a job of an administrator", null, "place 1 in the queue, since the cluster is running 2 jobs, the most at once"),
            ],
            (await bob.ListAsync(default)).Select(job => (job.Name, job.Owner, job.DescribeWait())));
        Assert.Equal(
            ["loans.csv", "loans.csv", "loans.csv", "urgent"], (await silo.Connect(Root).ListAsync(default)).Select(job => job.Name));
        Assert.StartsWith("place 2 in the queue", (await ann.StatusAsync(capped, default)).Phase);

        Func<Task>[] intrusions =
        [
            () => bob.CancelAsync(first, default), () => bob.DeleteAsync(capped, default), () => bob.ResumeAsync(first, default),
            () => bob.StatusAsync(first, default), () => bob.LogsAsync(first, default), () => bob.HistoryAsync(first, default),
            () => bob.FetchAsync(first, "model.json", Stream.Null, default),
            () => bob.UploadAndSubmitAsync(new TrainRequest(small.Spec), _ => { }, default, priority: 1),
        ];
        await Assert.AllAsync(
            intrusions, async call => Assert.Equal(Refusal.Forbidden, (await Assert.ThrowsAsync<RefusedException>(call)).Reason));
        var glob = new Submission("data: {train: 'store:uploads/*/*.csv', label: repaid}", null, "key");
        Assert.Contains("other jobs", (await Assert.ThrowsAsync<InputException>(() => bob.SubmitAsync(glob, default))).Message);

        await silo.Connect(Root).CancelAsync(bobs, default);
        await silo.Connect(Single).CancelAsync(first, default);
        await small.AssertSameAsInProcessAsync(ann, capped);
        Assert.Contains("Submitted by ann", await ann.LogsAsync(capped, default));
        Assert.Contains($"bob at 127.0.0.1: POST /api/jobs/{first}/cancel answered 403", cluster.Logs);
        Assert.Contains($"root at 127.0.0.1: POST /api/jobs/{bobs}/cancel answered 204", cluster.Logs);
        Assert.DoesNotContain("token-of", cluster.Logs);
    }

    [Theory]
    [InlineData("ann", "write 'NAME TOKEN'")]
    [InlineData("ann hidden", "at least 16")]
    [InlineData("ann hidden-0123456789 boss", "write 'NAME TOKEN'")]
    [InlineData("a<b hidden-0123456789", "a name has")]
    [InlineData("ann hidden-0123456789\nbob hidden-0123456789", "line 2: this token is already")]
    [InlineData("# nobody", "holds no token")]
    public void A_bad_file_of_tokens_is_refused_without_repeating_a_token(string lines, string message)
    {
        using var scratch = new Scratch();
        string refusal = Assert.Throws<InputException>(() => new Callers(null, scratch.Write("tokens", lines))).Message;
        Assert.Contains(message, refusal);
        Assert.DoesNotContain("hidden", refusal);
    }

    [Fact]
    public void Retention_counts_from_a_jobs_end_and_spares_jobs_that_have_not_ended()
    {
        DateTimeOffset start = DateTimeOffset.UnixEpoch, end = start.AddDays(100);
        var options = new QueueOptions { Retention = TimeSpan.FromDays(7) };
        JobRecord Job(JobStatus status) => new() { Summary = new() { Id = $"{status}", Name = "", Status = status, Submitted = start } };

        JobTable table =
            JobQueue.Age(new JobTable { Jobs = [Job(JobStatus.Met), Job(JobStatus.Running), Job(JobStatus.Queued)] }, options, end);

        Assert.Equal(3, JobQueue.Age(table, options, end.AddDays(6)).Jobs.Length);
        Assert.Equal(["Running", "Queued"], JobQueue.Age(table, options, end.AddDays(8)).Jobs.Select(job => job.Summary.Id));
        Assert.Equal(3, JobQueue.Age(table, new QueueOptions(), end.AddYears(9)).Jobs.Length);
    }

    [Fact]
    public async Task A_job_past_its_retention_is_deleted_with_its_data()
    {
        await using var cluster = new LocalCluster();
        await cluster.StartAsync(1, "--retention-days", "0.00001");
        string id = await new SampleJob(cluster.Scratch).SubmitAsync(cluster.Silos[0].Connect());

        await ToolProcess.UntilAsync(
            () => cluster.Objects.List("jobs").Count + cluster.Objects.List("uploads").Count == 0, "its files are gone");

        Assert.Empty(await cluster.Silos[0].Connect().ListAsync(default));
        Assert.Contains($"Job {id} is now Met", cluster.Logs);
    }
}
