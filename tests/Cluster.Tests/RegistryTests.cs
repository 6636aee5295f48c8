using System.Text;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Grains.Jobs;
using DistOpt.Storage.Cluster;

namespace DistOpt.Cluster.Tests;

public sealed class RegistryTests
{
    private static readonly string Version1 = File.ReadAllText(Checkout.PathOf("tests/Cluster.Tests/Fixtures/jobs-v1.json"));

    [Fact]
    public void Version_1_of_the_stored_table_still_opens_and_a_newer_is_refused()
    {
        JobTable table = Read(Version1);
        Assert.Equal((7, 7, "127.0.0.1:11111@5"), (table.LastEpoch, table.Jobs[1].Epoch, table.Jobs[1].Silo));
        Assert.Equal([JobStatus.Failed, JobStatus.Running], table.Jobs.Select(job => job.Summary.Status));
        Assert.Equal(table.Jobs, Read(Encoding.UTF8.GetString(table.ToBytes())).Jobs);
        Assert.Contains(
            "newer DistOpt", Assert.Throws<InvalidDataException>(() => Read("""{"formatVersion": 3, "jobs": 0}""")).Message);
    }

    [Fact]
    public void A_job_that_keeps_losing_its_silo_fails_and_can_be_queued_again()
    {
        JobRecord job = Read(Version1).Jobs[1];
        for (int crash = 1; crash < JobTransitions.MostCrashes; crash++)
        {
            job = job.Orphaned(crashed: true).Orphaned(crashed: false);
            Assert.Equal((JobStatus.Running, null), (job.Summary.Status, job.Silo));
        }

        Assert.Equal(JobStatus.Cancelled, (job with { Cancelling = true }).Orphaned(crashed: true).Summary.Status);
        job = job.Orphaned(crashed: true);
        Assert.Equal(JobStatus.Failed, job.Summary.Status);
        Assert.Contains("interrupted 5 times", job.Summary.Error);
        Assert.Equal((0, null), (job.Queued().Crashes, job.Queued().Summary.Error));
    }

    private static JobTable Read(string json) => JobTable.FromBytes(Encoding.UTF8.GetBytes(json));
}
