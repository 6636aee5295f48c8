using DistOpt.Core.Tasks;

namespace DistOpt.Grains.Shards;

/// <summary>Opens shards by name on whichever silo is dealt them. Register one on every silo for each kind of problem.</summary>
internal interface IShardSource
{
    /// <summary>Matches <see cref="ShardSet.Kind"/>.</summary>
    string Kind { get; }

    ShardGroup Open(string name, int first, int count);
}

/// <summary>All the shards of one problem.</summary>
/// <param name="Kind">Which <see cref="IShardSource"/> opens them.</param>
/// <param name="Name">What that source knows them by.</param>
/// <param name="Count">How many there are.</param>
internal sealed record ShardSet(string Kind, string Name, int Count);

/// <summary>Consecutive shards, open on this silo.</summary>
/// <param name="Shards">In order.</param>
/// <param name="Bytes">The size of their rows.</param>
/// <param name="Close">Frees them. Called once, when nothing is being measured.</param>
internal sealed record ShardGroup(IShard[] Shards, long Bytes = 0, Action? Close = null);
