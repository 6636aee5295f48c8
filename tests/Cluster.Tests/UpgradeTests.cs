using System.Formats.Tar;
using System.IO.Compression;
using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Cluster.Tests;

/// <summary>
/// The fixture is a store and a Redis snapshot that version 0.1.0 wrote. Its silo, with room for one job, was killed while it held a
/// finished job, a failed one, a cancelled one, a running one with a checkpoint and a queued one.
/// </summary>
public sealed class UpgradeTests
{
    [Fact]
    public async Task A_released_clusters_store_and_Redis_open_whole_and_its_job_in_flight_goes_on()
    {
        await using var cluster = new LocalCluster(_ => ["--appendonly", "no"]);
        await using (var archive = new GZipStream(
            File.OpenRead(Checkout.PathOf("tests/Cluster.Tests/Fixtures/cluster-v1.tar.gz")), CompressionMode.Decompress))
        {
            await TarFile.ExtractToDirectoryAsync(archive, cluster.Scratch.Root, overwriteFiles: false);
        }

        string outputs = Directory.GetDirectories(cluster.Store, "outputs-*", SearchOption.AllDirectories).Single();
        await cluster.StartAsync(1);
        IJobClient client = cluster.Silos[0].Connect();

        IReadOnlyList<JobSummary> jobs = await client.ListAsync(default);
        Assert.Equal(["finished.csv", "failed.csv", "finished.csv", "running.csv", "queued.csv"], jobs.Select(job => job.Name));
        Assert.Equal([JobStatus.Met, JobStatus.Failed, JobStatus.Cancelled], jobs.Take(3).Select(job => job.Status));
        Assert.Contains("has no column 'repayd'", jobs[1].Error);
        await client.FetchAllAsync(jobs[0].Id, cluster.Scratch["fetched"], default);
        Assert.All(JobOutputs.Names, name =>
            Assert.Equal(File.ReadAllBytes(Path.Combine(outputs, name)), File.ReadAllBytes(cluster.Scratch[$"fetched/{name}"])));

        Assert.Equal(JobStatus.Met, (await client.EndOfAsync(jobs[3].Id)).Status);
        Assert.Contains($"Job {jobs[3].Id} resumes from its checkpoint", cluster.Logs);
        Assert.Equal(JobStatus.Met, (await client.EndOfAsync(jobs[4].Id)).Status);
        await client.ResumeAsync(jobs[2].Id, default);
        await client.UntilAsync(jobs[2].Id, job => job.Steps > jobs[2].Steps, "the cancelled job goes on");
        Assert.Contains($"Job {jobs[2].Id} resumes from its checkpoint at step {jobs[2].Steps}.", cluster.Logs);
    }
}
