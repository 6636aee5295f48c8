using System.Globalization;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Telemetry;
using DistOpt.Training.Runs;
using Orleans.Concurrency;
using static System.FormattableString;

namespace DistOpt.Grains.Shards;

/// <inheritdoc cref="IShardGrain"/>
[GrainType("shard"), Pinned, Reentrant, CollectionAgeLimit(Minutes = 2)]
internal sealed class ShardGrain(
    IEnumerable<IShardSource> sources, PassThreads threads, ShardLedger ledger, SiloMonitor? monitor = null)
    : Grain, IShardGrain
{
    /// <summary>Up to this cost, a few milliseconds, a task is answered within the grain's turn.</summary>
    private const long ShortPass = 20_000_000;

    private Task<ShardGroup>? _opening;
    private int _first;
    private int _passes;
    private bool _deactivated;

    /// <param name="silo">Where the grain lives.</param>
    /// <param name="reader">Sets one executor's grains apart from those of another over the same shards.</param>
    /// <param name="set">The problem's shards.</param>
    /// <param name="first">The first that the grain owns.</param>
    /// <param name="count">How many it owns.</param>
    public static string Key(SiloAddress silo, string reader, ShardSet set, int first, int count) =>
        PinnedPlacement.Key(silo, reader, Invariant($"{first}"), Invariant($"{count}"), set.Kind, set.Name);

    public Task OpenAsync() => Group();

    public async ValueTask<ShardResponse> RunAsync(ShardRequest request, int first, int count)
    {
        ShardGroup group = await Group();
        if (_deactivated)
        {
            throw new SiloUnavailableException("The shards were closed while the task waited.");
        }

        using IDisposable? timer = monitor?.Pass(first, count);
        IShard[] shards = count == group.Shards.Length ? group.Shards : group.Shards[(first - _first)..(first - _first + count)];
        ShardTask task = request.Task;
        var pass = new ShardPass(task, shards, CancellationToken.None);
        if (pass.Cost <= ShortPass)
        {
            pass.Run();
        }
        else
        {
            await LongPassAsync(pass);
        }

        return ShardResponse.Of(task, first == 0 || task.AddsInAnyOrder ? [pass.Total()] : pass.Parts());
    }

    public Task ReleaseAsync()
    {
        DeactivateOnIdle();
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        _deactivated = true;
        CloseIfDone();
        return Task.CompletedTask;
    }

    private Task<ShardGroup> Group() => _opening is { IsFaulted: false } ? _opening : _opening = OpenGroupAsync();

    private async Task<ShardGroup> OpenGroupAsync()
    {
        string[] key = PinnedPlacement.Parts(this.GetGrainId(), 5);
        (_first, int count) = (int.Parse(key[1], CultureInfo.InvariantCulture), int.Parse(key[2], CultureInfo.InvariantCulture));
        (string kind, string name) = (key[3], key[4]);
        IShardSource source = sources.FirstOrDefault(source => source.Kind == kind)
            ?? throw new InvalidOperationException($"This silo has no source of '{kind}' shards. Register one on every silo.");
        ShardGroup group = await Blocking.Run(() => source.Open(name, _first, count));
        ledger[this] = new HeldShards(name, _first, count, group.Bytes);
        return group;
    }

    private async Task LongPassAsync(ShardPass pass)
    {
        _passes++;
        try
        {
            await Task.WhenAll(Enumerable.Range(0, pass.Threads).Select(_ => threads.Run(pass.Work)));
        }
        finally
        {
            _passes--;
            CloseIfDone();
        }
    }

    // A silo that is forced to stop deactivates its grains in mid-call, and unmapping rows under a pass would crash it.
    private void CloseIfDone()
    {
        if (_deactivated && _passes == 0)
        {
            _opening?.ContinueWith(Close, TaskScheduler.Default);
        }
    }

    private void Close(Task<ShardGroup> opened)
    {
        if (opened.IsCompletedSuccessfully)
        {
            opened.Result.Close?.Invoke();
            ledger.TryRemove(this, out _);
        }
    }
}
