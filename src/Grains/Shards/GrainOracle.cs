using System.Diagnostics;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Oracles;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Telemetry;

namespace DistOpt.Grains.Shards;

/// <summary>
/// The oracle over shard grains. Shards are dealt evenly over the active silos, and again when one joins or leaves.
/// A round that loses a silo is asked again as a whole, so nothing is counted twice. Ask one query at a time.
/// </summary>
internal sealed class GrainOracle(
    ShardSet set, IGrainFactory grains, IClusterMembershipService membership, ILocalSiloDetails local, TimeProvider time)
    : IOracle, IAsyncDisposable
{
    /// <summary>Wide models' replies are split over several messages, which keeps each far below Orleans' limit.</summary>
    private const long ReplyBytes = 16 << 20;

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(250);

    private readonly string _reader = Random.Shared.GetHexString(8);
    private ShardAssignment[] _hands = [];
    private MembershipVersion _dealtAt = MembershipVersion.MinValue;

    /// <summary>How long rounds may go on failing. Several times what it takes to evict a dead silo.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromMinutes(3);

    /// <summary>Ends any wait, whatever token the method passes.</summary>
    public CancellationToken Abort { get; init; }

    public AttemptMonitor? Monitor { get; set; }

    /// <summary>Has the grains open their shards, so that the first round costs no more than the others.</summary>
    public async Task OpenAsync(CancellationToken cancellation)
    {
        try
        {
            await Task.WhenAll(Array.ConvertAll(Deal(), hand => hand.Grain.OpenAsync())).WaitAsync(cancellation);
        }
        catch (Exception failure) when (failure.IsTransient() && !cancellation.IsCancellationRequested)
        {
            // The first round will try again, with patience.
        }
    }

    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        var question = new ShardRequest { Query = query };
        for (long? failingSince = null; ; await Task.Delay(RetryDelay, time, Abort))
        {
            cancellation.ThrowIfCancellationRequested();
            try
            {
                ShardAssignment[] hands = Deal();
                return hands is [{ IsLocal: true } only]
                    ? (await only.Grain.MeasureAsync(question, 0, set.Count)).Parts[0]
                    : await GatherAsync(hands, question);
            }
            catch (Exception failure) when (failure.IsTransient() && !Abort.IsCancellationRequested)
            {
                if (time.GetElapsedTime(failingSince ??= time.GetTimestamp()) >= Patience)
                {
                    throw new TimeoutException(
                        $"The shards have not answered for {Patience.TotalSeconds:F0} s: {failure.Message}", failure);
                }
            }
        }
    }

    public ValueTask DisposeAsync()
    {
        Replace([]);
        return ValueTask.CompletedTask;
    }

    private async Task<Reply> GatherAsync(ShardAssignment[] hands, ShardRequest question)
    {
        long bytesPerShard = sizeof(double) * (question.Query.Point.Length + 1L) * Math.Max(1, question.Query.Weightings.Count);
        List<Task<ShardResponse>> calls = [];

        // Backwards, so that the other silos' messages are on their way before this one's cores are busy.
        for (int i = hands.Length - 1; i >= 0; i--)
        {
            ShardAssignment hand = hands[i];
            int perMessage = hand.IsLocal ? hand.Count : (int)Math.Max(1, ReplyBytes / bytesPerShard);
            for (int end = hand.First + hand.Count; end > hand.First; end -= perMessage)
            {
                int first = Math.Max(hand.First, end - perMessage);
                long askedAt = Stopwatch.GetTimestamp();
                Task<ShardResponse> call = hand.Grain.MeasureAsync(question, first, end - first).AsTask();
                calls.Add(Monitor?.TimeAsync(hand.Silo, askedAt, call) ?? call);
            }
        }

        calls.Reverse();
        List<Reply> parts = [];
        foreach (ShardResponse answers in await Task.WhenAll(calls).WaitAsync(Abort))
        {
            parts.AddRange(answers.Parts);
        }

        return Reply.Total([.. parts]);
    }

    private ShardAssignment[] Deal()
    {
        ClusterMembershipSnapshot snapshot = membership.CurrentSnapshot;
        if (snapshot.Version == _dealtAt)
        {
            return _hands;
        }

        List<SiloAddress> silos = snapshot.ActiveSilos();
        if (silos.Count == 0)
        {
            throw new SiloUnavailableException("No silo is active.");
        }

        // The deal starts here: a job with one shard needs no network, and jobs with few spread as their coordinators do.
        int start = Math.Max(0, silos.IndexOf(local.SiloAddress));
        (int First, int Count)[] runs = ShardAssigner.Runs(set.Count, silos.Count);
        var hands = new ShardAssignment[runs.Length];
        for (int i = 0; i < hands.Length; i++)
        {
            (SiloAddress silo, (int first, int count)) = (silos[(start + i) % silos.Count], runs[i]);
            IShardGrain grain = grains.GetGrain<IShardGrain>(ShardGrain.Key(silo, _reader, set, first, count));
            hands[i] = new ShardAssignment(grain, silo, first, count, silo.Equals(local.SiloAddress));
        }

        Replace(hands);
        _dealtAt = snapshot.Version;
        return hands;
    }

    // Nothing waits for a release: its silo may be dead, and a grain that misses it is collected when idle.
    private void Replace(ShardAssignment[] hands)
    {
        foreach (ShardAssignment old in _hands)
        {
            if (!Array.Exists(hands, old.Equals))
            {
                old.Grain.ReleaseAsync().Ignore();
            }
        }

        _hands = hands;
    }

    private sealed record ShardAssignment(IShardGrain Grain, SiloAddress Silo, int First, int Count, bool IsLocal);
}
