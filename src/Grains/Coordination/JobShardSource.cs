using DistOpt.Data.Datasets;
using DistOpt.Grains.Shards;
using DistOpt.Training.Runs;

namespace DistOpt.Grains.Coordination;

/// <summary>The shard files of one part of a job's rows, mapped into memory. They are named by the job's id.</summary>
internal sealed class JobShardSource(JobFilesFactory files, string part) : IShardSource
{
    public string Kind => KindOf(part);

    public static ShardSet SetOf(string id, Split split) => new(KindOf(split.Name), id, split.Shards);

    public ShardGroup Open(string name, int first, int count)
    {
        (OpenShards open, IDisposable? holder) = files(name, epoch: 0).OpenShards(part, first, count);
        return new ShardGroup(open.Shards, open.Bytes, Close);

        void Close()
        {
            open.Dispose();
            holder?.Dispose();
        }
    }

    private static string KindOf(string part) => part == Split.TrainName ? "job" : $"job {part}";
}
