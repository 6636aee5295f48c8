using System.Globalization;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Storage;
using DistOpt.Grains.Placement;
using DistOpt.Storage;
using DistOpt.Training.Runs;
using Microsoft.Extensions.Logging;
using Orleans.Concurrency;

namespace DistOpt.Grains.Reading;

/// <inheritdoc cref="IReaderGrain"/>
[GrainType("reader"), Pinned, Reentrant, CollectionAgeLimit(Minutes = 30)]
internal sealed partial class ReaderGrain(JobStore store, ILogger<ReaderGrain> log) : Grain, IReaderGrain, IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private Task<ISplitWorker>? _worker;
    private int _running;

    private string JobId => PinnedPlacement.Parts(this.GetGrainId(), 2)[0];

    private long Epoch => long.Parse(PinnedPlacement.Parts(this.GetGrainId(), 2)[1], CultureInfo.InvariantCulture);

    public static string Key(SiloAddress silo, string id, long epoch) =>
        PinnedPlacement.Key(silo, id, epoch.ToString(CultureInfo.InvariantCulture));

    public async Task<byte[]> RunAsync(byte[] task)
    {
        (string id, long epoch, CancellationToken stop) = (JobId, Epoch, _stop.Token);
        _running++;
        try
        {
            _worker = _worker is { IsFaulted: false } ? _worker : Blocking.Run(() => StoredAttempt.Join(store, id, epoch).CreateWorker());
            (ISplitWorker worker, SplitTask work) = (await _worker, SplitTask.Read(new WireReader(task)));
            if (work is ScanTask { Split: var split })
            {
                LogScanning(id, split.Number, split.Role);
            }

            return await Blocking.Run(() => WireShorthand.Pack(reply => worker.Run(work, reply, stop)));
        }
        finally
        {
            _running--;
            CloseIfDone();
        }
    }

    public Task ReleaseAsync()
    {
        _stop.Cancel();
        DeactivateOnIdle();
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        _stop.Cancel();
        CloseIfDone();
        return Task.CompletedTask;
    }

    public void Dispose() => _stop.Dispose();

    private void CloseIfDone()
    {
        if (_stop.IsCancellationRequested && _running == 0 && _worker is { IsCompletedSuccessfully: true })
        {
            _worker.Result.Dispose();
        }
    }

    [LoggerMessage(LogLevel.Debug, "Job {JobId} has split {Split} of its {Role} files scanned here.")]
    private partial void LogScanning(string jobId, int split, string role);
}
