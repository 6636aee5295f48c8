using DistOpt.Contracts.Shards;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Grains.Placement;
using DistOpt.Storage;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace DistOpt.Grains.Reading;

/// <inheritdoc cref="IReaderGrain"/>
[GrainType("reader"), Pinned, Reentrant, CollectionAgeLimit(Minutes = 30)]
internal sealed partial class ReaderGrain(JobStore store, ILogger<ReaderGrain> log) : Grain, IReaderGrain
{
    private Task<SiloReading>? _reading;
    private long _epoch;

    private string JobId => PinnedPlacement.Parts(this.GetGrainId(), 1)[0];

    public async Task<byte[]> RunAsync(long epoch, byte[] task) => await (await ReadingOf(epoch)).RunAsync(task, work =>
    {
        if (work is ScanTask { Split: var split })
        {
            LogScanning(JobId, split.Number, split.Role);
        }
    });

    public async Task<ulong[]> KeptAsync(long epoch) => _reading is null ? [] : (await ReadingOf(epoch)).Kept;

    public Task ReleaseAsync(long epoch)
    {
        if (epoch >= _epoch)
        {
            Free();
            DeactivateOnIdle();
        }

        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        Free();
        return Task.CompletedTask;
    }

    private Task<SiloReading> ReadingOf(long epoch)
    {
        if (epoch < _epoch)
        {
            throw new FencedException(epoch, _epoch);
        }

        if (epoch > _epoch || _reading is null or { IsFaulted: true })
        {
            (_reading, _epoch) = (JoinAsync(JobId, epoch, _reading), epoch);
        }

        return _reading;
    }

    private async Task<SiloReading> JoinAsync(string id, long epoch, Task<SiloReading>? before)
    {
        SiloReading? earlier = before is not null && (await Task.WhenAny(before)).IsCompletedSuccessfully ? await before : null;
        bool continues = false;
        try
        {
            StoredAttempt attempt = await Blocking.Run(() => StoredAttempt.Join(store, id, epoch));
            continues = earlier is not null && await earlier.TryContinueAsync(attempt, epoch);
            return continues ? earlier! : await Blocking.Run(() => new SiloReading(attempt));
        }
        finally
        {
            (continues ? null : earlier)?.Dispose();
        }
    }

    private void Free() => _reading?.ContinueWith(
        reading => reading.Result.Dispose(), CancellationToken.None,
        TaskContinuationOptions.OnlyOnRanToCompletion | TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Current);

    [LoggerMessage(LogLevel.Debug, "Job {JobId} has split {Split} of its {Role} files scanned here.")]
    private partial void LogScanning(string jobId, int split, string role);
}
