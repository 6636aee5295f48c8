using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Data.Datasets;
using DistOpt.Data.Storage;

namespace DistOpt.Training.Runs;

/// <summary>A shard file mapped into memory, ready to measure. Dispose of it only when no measurement is running.</summary>
internal sealed class OpenShard : IShard, IDisposable
{
    private readonly MappedShard _file;
    private readonly TableShard _shard;

    private OpenShard(MappedShard file, Architecture architecture, SumLayout layout, ShardPlace place, bool isPaged)
    {
        _file = file;
        _shard = new TableShard(isPaged ? file.Rows with { Expect = file.Expect } : file.Rows, architecture, layout, place);
    }

    public ShardRows Rows => _file.Rows;

    public long Bytes => _file.Bytes;

    /// <summary>Opens a run of a split's shards, all or none. Each is read through to check it, so this takes all cores.</summary>
    public static OpenShard[] Open(Split split, int first, int count, Architecture architecture, SumLayout layout)
    {
        var shards = new OpenShard[count];
        try
        {
            ParallelLoop.For(count, i =>
            {
                MappedShard file = split.Open(first + i);
                var place = new ShardPlace(first + i, split.Shards, split.Counts.TotalRows);
                shards[i] = new OpenShard(file, architecture, layout, place, Paging.IsLikely(count * file.Bytes));
            });
            return shards;
        }
        catch
        {
            Array.ForEach(shards, shard => shard?.Dispose());
            throw;
        }
    }

    public Reply Measure(Query query) => _shard.Measure(query);

    public long Cost(Query query) => _shard.Cost(query);

    public void Dispose() => _file.Dispose();
}
