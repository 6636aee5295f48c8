using DistOpt.Core.Oracles;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Shards;

/// <summary>Where a shard stands among those of its table.</summary>
internal readonly record struct ShardPlace(int Index, int Shards, long TotalRows)
{
    // A shard's turn costs a reply as long as the strata and the model, which takes this many rows to outweigh, or one a stratum.
    private const int RowsPerTurn = 1024;

    // Smaller shards may differ too much to stand for one another.
    private const int RowsToBeAlike = 16 * RowsPerTurn;

    /// <summary>
    /// How many shards this one stands for in a batch, or 0 if it sits the batch out. Large shards are alike, so a few
    /// that are evenly spaced from a random start serve a small batch as well as all would.
    /// </summary>
    public double StandsFor(MiniBatch batch, int strata)
    {
        int serving = Math.Max(2, batch.Size / Math.Max(RowsPerTurn, strata) / 2 * 2);
        if (batch.IsAll || serving >= Shards || TotalRows / Shards < RowsToBeAlike)
        {
            return 1;
        }

        long turn = Index + new CounterRng(batch.Seed, batch.Step, stream: -1).Below(Shards);
        return turn * serving % Shards < serving ? (double)Shards / serving : 0;
    }
}
