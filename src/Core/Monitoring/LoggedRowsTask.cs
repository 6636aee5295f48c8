using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Monitoring;

/// <summary>The times, strata and decisions of one page of each shard's rows.</summary>
/// <param name="model">What decides. With none, the strata hold the decisions, and the rows' own are left at 0.</param>
/// <param name="first">The page's first row in each shard.</param>
/// <param name="count">Its length.</param>
internal sealed class LoggedRowsTask(Model? model, int first, int count) : ShardTask<TableShard, List<LoggedRow>>
{
    private const int RowsPerPass = 1 << 20;

    public override long ReplyBytes => sizeof(int) + ((long)Marshal.SizeOf<LoggedRow>() * count);

    public static async Task<LoggedRow[]> ReadAllAsync(
        Model? model, IShardExecutor executor, int shards, int rows, CancellationToken cancellation)
    {
        var all = new LoggedRow[rows];
        for (int page = Math.Max(RowsPerPass / Math.Max(shards, 1), Scorer.Block), first = 0, read = 0; read < rows; first += page)
        {
            List<LoggedRow> part = await new LoggedRowsTask(model, first, page).RunAsync(executor, cancellation);
            part.CopyTo(all, read);
            read += part.Count;
        }

        return all;
    }

    protected override long Cost(TableShard shard) => model?.CostOf(shard.Rows.Features) ?? count;

    [MethodImpl(Lanes.Hot)]
    protected override List<LoggedRow> Run(TableShard shard)
    {
        (int[] starts, int width) = (shard.Rows.StratumStarts, model?.Outputs ?? 1);
        int[] page = [.. Enumerable.Range(first, Math.Clamp(starts[^1] - first, 0, count))];
        var rows = new List<LoggedRow>(page.Length);
        float[] outputs = new float[Scorer.Block * width];
        ReadOnlySpan<double> times = shard.Rows.Times.Span;
        for (int stratum = 0; rows.Count < page.Length;)
        {
            ReadOnlySpan<int> block = page.AsSpan(rows.Count, Math.Min(Scorer.Block, page.Length - rows.Count));
            model?.Score(shard.Rows.Features, block, outputs);
            for (int i = 0; i < block.Length; i++)
            {
                while (block[i] >= starts[stratum + 1])
                {
                    stratum++;
                }

                rows.Add(new LoggedRow(times[block[i]], stratum, Model.Decide(outputs.AsSpan(i * width, width))));
            }
        }

        return rows;
    }

    protected override List<LoggedRow> Add(List<LoggedRow> total, List<LoggedRow> part)
    {
        total.AddRange(part);
        return total;
    }
}
