using DistOpt.Core.Rates;

namespace DistOpt.Core.Oracles;

/// <summary>
/// Makes a count over several shards that of the model as it will be stored. A first pass finds the mean of the shards' own thresholds,
/// and a second counts all of them there.
/// </summary>
internal sealed class CutoffOracle(IOracle oracle, SumLayout layout) : IOracle
{
    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        if (query is { Batch.IsAll: true, Weightings.Count: 0 })
        {
            query = query with { Thresholds = layout.ThresholdsIn((await oracle.AskAsync(new Query(query.Point), cancellation)).Sums) };
        }

        return await oracle.AskAsync(query, cancellation);
    }
}
