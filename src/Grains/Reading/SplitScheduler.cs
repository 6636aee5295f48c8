using System.IO.Hashing;
using DistOpt.Contracts;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.ObjectStores;
using DistOpt.Grains.Placement;

namespace DistOpt.Grains.Reading;

/// <summary>
/// Hands the tasks of a reading to whichever silos have room, those that join meanwhile included. A task that is lost with its silo, or
/// meets a store that is offline, is tried again; the others are not, nor those that a silo took for an earlier coordinator.
/// Call it from one thread, and not from a grain's.
/// </summary>
internal sealed class SplitScheduler(
    string id, long epoch, ISplitExchange exchange, IGrainFactory grains, IClusterMembershipService membership, CancellationToken stop)
    : ISplitExecutor, IDisposable
{
    /// <summary>Replies that wait for an earlier one. Past this, no later task is started.</summary>
    private const long MostWaitingBytes = 64 << 20;

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    /// <summary>A task parses on several cores but tallies on one. A second task covers the first's waits for the store.</summary>
    private static readonly int TasksPerSilo = Math.Clamp(Environment.ProcessorCount / 2, 2, 16);

    private readonly Dictionary<string, SiloAddress> _holders = [];
    private readonly Dictionary<SiloAddress, long> _restingUntil = [];
    private readonly HashSet<SiloAddress> _used = [];

    // The silo that has each task's reply already, by the task's hash.
    private Dictionary<ulong, SiloAddress> Kept => field ??= AskForKept();

    public int Parallelism => Math.Max(membership.CurrentSnapshot.ActiveSilos().Count, 1) * TasksPerSilo;

    public ISplitExchange Exchange => exchange;

    public IEnumerable<WireReader> Run(IReadOnlyList<SplitTask> tasks)
    {
        List<Entry> waiting = [.. tasks.Select((task, index) => new Entry(index, task))], running = [];
        Dictionary<int, Task<byte[]>> ended = [];
        for (int next = 0; next < tasks.Count;)
        {
            stop.ThrowIfCancellationRequested();
            foreach (Entry entry in running.FindAll(entry => entry.Call!.IsCompleted))
            {
                running.Remove(entry);
                if (ShouldRetry(entry))
                {
                    waiting.Insert(waiting.FindLastIndex(other => other.Index < entry.Index) + 1, entry);
                }
                else
                {
                    ended[entry.Index] = entry.Call!;
                }
            }

            bool holdsBack =
                ended.Values.Sum(call => call.IsCompletedSuccessfully ? call.Result.Length : MostWaitingBytes) >= MostWaitingBytes;
            Start(waiting, running, before: holdsBack ? ended.Keys.Max() : tasks.Count);
            if (ended.Remove(next, out Task<byte[]>? reply))
            {
                next++;
                yield return new WireReader(reply.GetAwaiter().GetResult());
            }
            else
            {
                Task.WaitAny([.. running.Select(entry => entry.Call!), Task.Delay(PollInterval, stop)], stop);
            }
        }
    }

    // Nothing waits for a release: its silo may be dead, and a grain that misses it is collected when idle.
    public void Dispose()
    {
        foreach (SiloAddress silo in _used)
        {
            ReaderOn(silo).ReleaseAsync(epoch).Ignore();
        }
    }

    private IReaderGrain ReaderOn(SiloAddress silo) => grains.GetGrain<IReaderGrain>(PinnedPlacement.Key(silo, id));

    // A silo that does not answer has its tasks run again.
    private Dictionary<ulong, SiloAddress> AskForKept()
    {
        Dictionary<SiloAddress, Task<ulong[]>> answers =
            membership.CurrentSnapshot.ActiveSilos().ToDictionary(silo => silo, silo => ReaderOn(silo).KeptAsync(epoch));
        _used.UnionWith(answers.Keys);
        Task.WaitAny([Task.WhenAll(answers.Values)], stop);
        return answers.Where(answer => answer.Value.IsCompletedSuccessfully)
            .SelectMany(answer => answer.Value.Result, (answer, hash) => (Hash: hash, Silo: answer.Key))
            .DistinctBy(kept => kept.Hash).ToDictionary();
    }

    // A task goes to the silo that holds its rows, while that one is a member; any other goes to the least busy.
    private void Start(List<Entry> waiting, List<Entry> running, int before)
    {
        List<SiloAddress> active = membership.CurrentSnapshot.ActiveSilos();
        Dictionary<SiloAddress, int> load = active.Where(silo => _restingUntil.GetValueOrDefault(silo) <= Environment.TickCount64)
            .ToDictionary(silo => silo, silo => running.Count(entry => silo.Equals(entry.Silo)));
        for (int i = 0; i < waiting.Count && waiting[i].Index < before && load.Values.Any(tasks => tasks < TasksPerSilo); i++)
        {
            Entry entry = waiting[i];
            SiloAddress? holder =
                entry.Task is EncodeTask ? _holders.GetValueOrDefault(entry.Task.Affinity!) : Kept.GetValueOrDefault(entry.Hash);
            SiloAddress silo = holder is not null && active.Contains(holder) ? holder : load.MinBy(silo => silo.Value).Key;
            if (load.GetValueOrDefault(silo, TasksPerSilo) < TasksPerSilo)
            {
                load[silo]++;
                _used.Add(silo);
                entry.Silo = silo;
                entry.Call = ReaderOn(silo).RunAsync(epoch, WireWriter.Pack(entry.Task.WriteTo));
                running.Add(entry);
                waiting.RemoveAt(i--);
            }
        }
    }

    private bool ShouldRetry(Entry entry)
    {
        if (entry.Call!.IsCompletedSuccessfully)
        {
            if (entry.Task.Affinity is { } rows)
            {
                _holders[rows] = entry.Silo!;
            }

            return false;
        }

        Exception failure = entry.Call.Exception?.InnerException ?? new OperationCanceledException();
        long now = Environment.TickCount64;
        entry.FailingSince ??= now;
        _restingUntil[entry.Silo!] = now + (long)(4 * PollInterval.TotalMilliseconds);
        return (RetryPolicy.IsLostCall(failure) || failure is StoreOfflineException)
            && now - entry.FailingSince < Patience.TotalMilliseconds;
    }

    private sealed record Entry(int Index, SplitTask Task)
    {
        public ulong Hash => field is 0 ? field = XxHash3.HashToUInt64(WireWriter.Pack(Task.WriteTo)) : field;

        public SiloAddress? Silo { get; set; }

        public Task<byte[]>? Call { get; set; }

        public long? FailingSince { get; set; }
    }
}
