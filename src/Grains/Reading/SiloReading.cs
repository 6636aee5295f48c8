using System.IO.Hashing;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Readers.Files;
using DistOpt.Storage;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Grains.Reading;

/// <summary>
/// One silo's worker, with its replies to the first round of scans, which is where a reading spends most of its time. Until that round is
/// over, the rows are still here and nothing depends on the coordinator, so another can take it over. It stays on its grain's scheduler.
/// </summary>
internal sealed class SiloReading : IDisposable
{
    private readonly StoredAttempt _attempt;
    private readonly ISplitWorker _worker;
    private readonly FileVersions _versions = new();
    private readonly CancellationTokenSource _stop = new();
    private Dictionary<ulong, Task<byte[]>>? _replies;
    private int _running;
    private bool _disposed;

    /// <summary>Blocks.</summary>
    public SiloReading(StoredAttempt attempt)
    {
        (_attempt, _worker) = (attempt, attempt.CreateWorker());
        if (attempt.Request is not PredictRequest)
        {
            _versions.Pin(attempt.Request.Paths());
            _replies = [];
        }
    }

    public ulong[] Kept => [.. _replies?.Where(reply => !reply.Value.IsFaulted).Select(reply => reply.Key) ?? []];

    /// <summary>Goes on for a later attempt, if that reads the same versions of the same files. Says whether it can.</summary>
    public async Task<bool> TryContinueAsync(StoredAttempt next, long epoch)
    {
        if (_replies is null || !next.Request.Paths().SequenceEqual(_attempt.Request.Paths()))
        {
            return false;
        }

        try
        {
            await Blocking.Run(() => _versions.Pin(next.Request.Paths()));
        }
        catch (InputException)
        {
            return false;
        }

        _attempt.Exchange.MoveTo(epoch);
        return _replies is not null;
    }

    /// <param name="packed">The task.</param>
    /// <param name="started">Told if the task has to be run.</param>
    public Task<byte[]> RunAsync(byte[] packed, Action<SplitTask> started)
    {
        var task = SplitTask.Read(new WireReader(packed));
        _replies = task is HashTask or CountTask or CutTask { Round: 1 } or ScanTask { Round: 1 } ? _replies : null;
        ulong key = XxHash3.HashToUInt64(packed);
        if (_replies?.GetValueOrDefault(key) is { IsFaulted: false, IsCanceled: false } kept)
        {
            return kept;
        }

        started(task);
        Task<byte[]> reply = RunAsync(task);
        _replies?[key] = reply;
        return reply;
    }

    /// <summary>Stops the tasks. The last to end frees the rows.</summary>
    public void Dispose()
    {
        if (!_disposed)
        {
            _disposed = true;
            _stop.Cancel();
            FreeIfDone();
        }
    }

    private async Task<byte[]> RunAsync(SplitTask task)
    {
        CancellationToken stop = _disposed ? throw new OperationCanceledException() : _stop.Token;
        _running++;
        try
        {
            return await Blocking.Run(() => WireWriter.Pack(reply => _worker.Run(task, reply, stop)));
        }
        finally
        {
            _running--;
            FreeIfDone();
        }
    }

    private void FreeIfDone()
    {
        if (_disposed && _running == 0)
        {
            _worker.Dispose();
            _stop.Dispose();
        }
    }
}
