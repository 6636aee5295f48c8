using System.Diagnostics;
using DistOpt.Contracts;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Telemetry;

namespace DistOpt.Grains.Shards;

/// <summary>
/// Runs tasks on shard grains. Shards are assigned evenly to the active silos, and again when one joins or leaves.
/// A round that loses a silo is repeated as a whole, so nothing is counted twice. Run one task at a time.
/// </summary>
internal sealed class GrainExecutor(
    ShardSet set, IGrainFactory grains, IClusterMembershipService membership, ILocalSiloDetails local, TimeProvider time)
    : IShardExecutor, IDisposable
{
    /// <summary>Large replies are split over several messages, which keeps each far below Orleans' limit.</summary>
    private const long MessageBytes = 16 << 20;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(250);

    private readonly string _reader = Random.Shared.GetHexString(8);
    private ShardAssignment[] _assignments = [];
    private MembershipVersion _assignedAt = MembershipVersion.MinValue;

    /// <summary>How long rounds may go on failing. Several times what it takes to evict a dead silo.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromMinutes(3);

    /// <summary>Ends any wait, whatever token the caller passes.</summary>
    public CancellationToken Abort { get; init; }

    public AttemptMonitor? Monitor { get; init; }

    /// <summary>The size of all the replies that have come from other silos.</summary>
    public long BytesReceived { get; private set; }

    private RetryPolicy Retries => field ??= new RetryPolicy(RetryDelay, Patience, IsLostRound, time);

    /// <summary>Has the grains open their shards, so that the first round costs no more than the others.</summary>
    public async Task OpenAsync(CancellationToken cancellation)
    {
        try
        {
            await Task.WhenAll(Array.ConvertAll(Assign(), assignment => assignment.Grain.OpenAsync())).WaitAsync(cancellation);
        }
        catch (Exception failure) when (RetryPolicy.IsLostCall(failure) && !cancellation.IsCancellationRequested)
        {
            // The first round will try again, with patience.
        }
    }

    public async ValueTask<object?> ExecuteAsync(ShardTask task, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        long start = Stopwatch.GetTimestamp();
        using Activity? span = Monitor?.Sample(start);
        try
        {
            object? reply = await Retries.RunAsync(
                static round => round.Executor.RunRoundAsync(round.Request),
                (Executor: this, Request: new ShardRequest { Task = task }),
                cancellation);
            Monitor?.RoundEnded(start);
            return reply;
        }
        catch (Exception failure) when (IsLostRound(failure))
        {
            cancellation.ThrowIfCancellationRequested();
            throw new TimeoutException($"The shards have not answered for {Patience.TotalSeconds:F0} s: {failure.Message}", failure);
        }
    }

    public void Dispose() => Replace([]);

    private bool IsLostRound(Exception failure) => RetryPolicy.IsLostCall(failure) && !Abort.IsCancellationRequested;

    private async ValueTask<object?> RunRoundAsync(ShardRequest request)
    {
        Abort.ThrowIfCancellationRequested();
        ShardAssignment[] assignments = Assign();
        return assignments is [{ IsLocal: true } only]
            ? (await only.Grain.RunAsync(request, 0, set.Count)).PartsOf(request.Task)[0]
            : await GatherAsync(assignments, request);
    }

    private async Task<object?> GatherAsync(ShardAssignment[] assignments, ShardRequest request)
    {
        ShardTask task = request.Task;
        List<Task<ShardResponse>> calls = [];

        // Backwards, so that the other silos' messages are on their way before this one's cores are busy.
        for (int i = assignments.Length - 1; i >= 0; i--)
        {
            ShardAssignment assignment = assignments[i];
            int perMessage = assignment.IsLocal || task.AddsInAnyOrder
                ? assignment.Count
                : (int)Math.Max(1, MessageBytes / task.ReplyBytes);
            for (int end = assignment.First + assignment.Count; end > assignment.First; end -= perMessage)
            {
                int first = Math.Max(assignment.First, end - perMessage);
                long askedAt = Stopwatch.GetTimestamp();
                Task<ShardResponse> call = assignment.Grain.RunAsync(request, first, end - first).AsTask();
                calls.Add(Monitor?.TimeAsync(assignment.Silo, askedAt, call) ?? call);
            }
        }

        calls.Reverse();
        List<object?> parts = [];
        foreach (ShardResponse response in await Task.WhenAll(calls).WaitAsync(Abort))
        {
            parts.AddRange(response.PartsOf(task));
            BytesReceived += response.ReceivedBytes;
        }

        return task.Total([.. parts]);
    }

    private ShardAssignment[] Assign()
    {
        ClusterMembershipSnapshot snapshot = membership.CurrentSnapshot;
        if (snapshot.Version == _assignedAt)
        {
            return _assignments;
        }

        List<SiloAddress> silos = snapshot.ActiveSilos();
        if (silos.Count == 0)
        {
            throw new SiloUnavailableException("No silo is active.");
        }

        // Assignment starts at this silo: a job with one shard needs no network, and jobs with few spread as their coordinators do.
        int start = Math.Max(0, silos.IndexOf(local.SiloAddress));
        (int First, int Count)[] runs = ShardAssigner.Runs(set.Count, silos.Count);
        var assignments = new ShardAssignment[runs.Length];
        for (int i = 0; i < assignments.Length; i++)
        {
            (SiloAddress silo, (int first, int count)) = (silos[(start + i) % silos.Count], runs[i]);
            IShardGrain grain = grains.GetGrain<IShardGrain>(ShardGrain.Key(silo, _reader, set, first, count));
            assignments[i] = new ShardAssignment(grain, silo, first, count, silo.Equals(local.SiloAddress));
        }

        Replace(assignments);
        _assignedAt = snapshot.Version;
        return assignments;
    }

    // Nothing waits for a release: its silo may be dead, and a grain that misses it is collected when idle.
    private void Replace(ShardAssignment[] assignments)
    {
        foreach (ShardAssignment old in _assignments)
        {
            if (!Array.Exists(assignments, old.Equals))
            {
                old.Grain.ReleaseAsync().Ignore();
            }
        }

        _assignments = assignments;
    }

    private sealed record ShardAssignment(IShardGrain Grain, SiloAddress Silo, int First, int Count, bool IsLocal);
}
