using System.Text.Json;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;

namespace DistOpt.Storage.Cluster;

/// <summary>The list of a cluster's jobs. Version 1 lived in Redis; version 2 lives in the store.</summary>
internal sealed record JobTable
{
    public const int CurrentVersion = 2;

    public int FormatVersion { get; set; } = CurrentVersion;

    public long LastEpoch { get; init; }

    /// <summary>In order of submission.</summary>
    public JobRecord[] Jobs { get; set; } = [];

    public static JobTable FromBytes(ReadOnlyMemory<byte> bytes) =>
        StoreJson.Read(bytes, StoreJson.Default.JobTable, CurrentVersion, "The list of jobs");

    public byte[] ToBytes() => JsonSerializer.SerializeToUtf8Bytes(this, StoreJson.Default.JobTable);

    public JobRecord? Find(string id) => Array.Find(Jobs, job => job.Summary.Id == id);

    public JobRecord Get(string id) => Find(id) ?? throw RefusedException.NoSuchJob(id);

    public IEnumerable<JobRecord> Having(JobStatus status) => Jobs.Where(job => job.Summary.Status == status);

    public JobTable With(JobRecord changed) => this with
    {
        Jobs = Array.ConvertAll(Jobs, job => job.Summary.Id == changed.Summary.Id ? changed : job),
        LastEpoch = Math.Max(LastEpoch, changed.Epoch),
    };

    public JobTable Without(string id) => Find(id) is null ? this : this with { Jobs = Array.FindAll(Jobs, job => job.Summary.Id != id) };
}
