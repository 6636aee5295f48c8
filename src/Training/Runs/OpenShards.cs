using DistOpt.Core;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Data.Datasets;
using DistOpt.Data.Storage;

namespace DistOpt.Training.Runs;

/// <summary>Consecutive shard files of a split, mapped into memory. Dispose of them only when no task is running.</summary>
internal sealed class OpenShards : IDisposable
{
    private readonly MappedShard?[] _files;

    /// <summary>Opens all or none. Each file is read through to check it, so this takes all cores.</summary>
    public OpenShards(Split split, int first, int count, SumLayout layout)
    {
        _files = new MappedShard[count];
        Shards = new TableShard[count];
        try
        {
            ParallelLoop.For(count, i =>
            {
                MappedShard file = _files[i] = split.Open(first + i);
                ShardRows rows = Paging.IsLikely(count * file.Bytes) ? file.Rows with { Expect = file.Expect } : file.Rows;
                Shards[i] = new TableShard(rows, layout, new ShardPlace(first + i, split.Shards, split.Counts.TotalRows));
            });
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public TableShard[] Shards { get; }

    public long Bytes => _files.Sum(file => file?.Bytes ?? 0);

    public void Dispose() => Array.ForEach(_files, file => file?.Dispose());
}
