using System.Diagnostics;
using System.IO.Hashing;
using System.Security.Cryptography;
using DistOpt.Contracts;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core.Results;

namespace DistOpt.Client;

/// <summary>
/// Jobs through grain calls, from an Orleans client or from inside a silo. Calls that are lost with a silo are repeated.
/// </summary>
/// <param name="grains">The connection.</param>
/// <param name="patience">How long a call may go on failing.</param>
/// <param name="close">Closes the connection, if it belongs to this client.</param>
internal sealed class GrainJobClient(IGrainFactory grains, TimeSpan patience, Func<ValueTask>? close = null) : IJobClient
{
    private readonly RetryPolicy _retries = new(TimeSpan.FromMilliseconds(500), patience, RetryPolicy.IsLostCall);

    private IJobServiceGrain Jobs => grains.GetGrain<IJobServiceGrain>(0);

    private IJobRegistryGrain Registry => grains.Registry();

    public Task<string?> FindUploadAsync(string name, string sha256, CancellationToken cancellation) =>
        CallAsync(() => Jobs.FindUploadAsync(name, sha256), cancellation);

    public async Task<string> UploadAsync(string name, Stream contents, CancellationToken cancellation)
    {
        var upload = Guid.NewGuid();
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        for (long offset = 0; ; offset += ClusterLimits.PieceBytes)
        {
            // A new array each time: within a silo it is shared, not copied.
            byte[] piece = GC.AllocateUninitializedArray<byte>(ClusterLimits.PieceBytes);
            Array.Resize(ref piece, await contents.ReadAtLeastAsync(piece, piece.Length, throwOnEndOfStream: false, cancellation));
            hash.AppendData(piece);
            await CallAsync(() => Jobs.UploadAsync(upload, offset, piece, XxHash3.HashToUInt64(piece)), cancellation);
            if (piece.Length < ClusterLimits.PieceBytes)
            {
                string sha256 = Convert.ToHexStringLower(hash.GetCurrentHash());
                return await CallAsync(() => Jobs.CommitUploadAsync(upload, name, sha256), cancellation);
            }
        }
    }

    public async Task<string> SubmitAsync(Submission submission, CancellationToken cancellation)
    {
        using Activity? span = Tracing.Submit();
        string id = await CallAsync(() => Jobs.SubmitAsync(submission with { TraceParent = span?.Id }), cancellation);
        span?.SetTag(Tracing.JobId, id);
        return id;
    }

    public async Task<IReadOnlyList<JobSummary>> ListAsync(CancellationToken cancellation) =>
        Array.ConvertAll(await CallAsync(Registry.ListAsync, cancellation), job => job.Summary);

    public async Task<JobResult> StatusAsync(string id, CancellationToken cancellation) =>
        (await CallAsync(() => Jobs.StatusAsync(id), cancellation)).Result;

    /// <summary>The job's line of the list.</summary>
    public async Task<JobSummary> SummaryAsync(string id, CancellationToken cancellation) =>
        (await CallAsync(() => Registry.FindAsync(id), cancellation)).Record.Summary;

    public Task<string> LogsAsync(string id, CancellationToken cancellation) => CallAsync(() => Jobs.LogsAsync(id), cancellation);

    public Task<string> HistoryAsync(string id, CancellationToken cancellation) =>
        CallAsync(() => Jobs.HistoryAsync(id), cancellation);

    public Task CancelAsync(string id, CancellationToken cancellation) => CallAsync(() => Registry.CancelAsync(id), cancellation);

    public Task ResumeAsync(string id, CancellationToken cancellation) => CallAsync(() => Registry.ResumeAsync(id), cancellation);

    public Task DeleteAsync(string id, CancellationToken cancellation) => CallAsync(() => Registry.DeleteAsync(id), cancellation);

    public async Task FetchAsync(string id, string file, Stream destination, CancellationToken cancellation)
    {
        byte[] piece;
        long offset = 0;
        do
        {
            piece = await CallAsync(() => Jobs.FetchAsync(id, file, offset), cancellation);
            await destination.WriteAsync(piece, cancellation);
            offset += piece.Length;
        }
        while (piece.Length == ClusterLimits.PieceBytes);
    }

    public async Task<IReadOnlyList<SiloSummary>> SilosAsync(CancellationToken cancellation) =>
        await CallAsync(Jobs.SilosAsync, cancellation);

    public ValueTask DisposeAsync() => close?.Invoke() ?? ValueTask.CompletedTask;

    private Task<bool> CallAsync(Func<Task> call, CancellationToken cancellation) => CallAsync(
        async () =>
        {
            await call();
            return true;
        },
        cancellation);

    private async Task<T> CallAsync<T>(Func<Task<T>> call, CancellationToken cancellation)
    {
        try
        {
            return await _retries.RunAsync(() => call().WaitAsync(cancellation), cancellation);
        }
        catch (Exception failure) when (RetryPolicy.IsLostCall(failure) && !cancellation.IsCancellationRequested)
        {
            throw new TimeoutException(
                $"The cluster has not answered for {patience.TotalSeconds:F0} s. Its jobs are kept; check its silos and Redis.", failure);
        }
    }
}
