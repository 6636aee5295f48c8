using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Proxies;

/// <summary>A sampled row.</summary>
/// <param name="Stratum">Its stratum.</param>
/// <param name="Weight">The weight of the rows that it stands for.</param>
/// <param name="SparseCount">How many sparse entries it has.</param>
/// <param name="IsHeldOut">Whether it lies in the half of the sample that checks what the other half was fitted to.</param>
internal readonly record struct DrawnRow(int Stratum, float Weight, int SparseCount, bool IsHeldOut);

/// <summary>Rows with their features.</summary>
internal sealed record RowSample(List<DrawnRow> Rows, List<float> Dense, List<int> Codes, List<int> SparseIndices, List<float> SparseValues)
{
    public FeatureRows ToFeatures(FeatureLayout layout)
    {
        int[] starts = new int[SparseIndices.Count > 0 ? Rows.Count + 1 : 0];
        for (int i = 1; i < starts.Length; i++)
        {
            starts[i] = starts[i - 1] + Rows[i - 1].SparseCount;
        }

        return new FeatureRows(
            layout, Rows.Count, Dense.ToArray(), Codes.ToArray(), starts, SparseIndices.ToArray(), SparseValues.ToArray());
    }
}

/// <summary>
/// Draws a few thousand rows, and fewer if they are wide. Half of the sample is dealt evenly to the strata, so that a small group is
/// well represented. It depends on the shards alone.
/// </summary>
internal sealed class RowSampleTask : ShardTask<TableShard, RowSample>
{
    private const int MostRows = 1 << 12;
    private const int LeastRows = 1 << 8;
    private const int MostValues = 1 << 19;

    public override long ReplyBytes => 16L * MostValues;

    protected override long Cost(TableShard shard) => MostRows;

    protected override RowSample Run(TableShard shard)
    {
        (FeatureRows features, int[] starts) = (shard.Rows.Features, shard.Rows.StratumStarts);
        double due = (double)Math.Clamp(MostValues / Math.Max(features.Width, 1), LeastRows, MostRows) / shard.Place.Shards;
        var sample = new RowSample([], [], [], [], []);

        // Fractions of a row are carried to the next stratum. Each shard starts elsewhere, so that they do not all round alike.
        double carry = (shard.Place.Index + 0.5) / shard.Place.Shards;
        for (int stratum = 0; stratum < starts.Length - 1; stratum++)
        {
            int rows = starts[stratum + 1] - starts[stratum];
            double expected = Math.Min(rows, Math.Max(due * rows / Math.Max(features.Count, 1), due / 2 / (starts.Length - 1)));
            int count = Math.Min((int)(carry += expected), rows);
            carry -= count;
            for (int i = 0; i < count; i++)
            {
                // An entity's rows lie together, so the halves are runs.
                bool isHeldOut = (2 * i < count) == ((stratum + shard.Place.Index) % 2 == 0);
                int row = starts[stratum] + (int)((long)i * rows / count);
                float weight = (float)(rows / expected) * (shard.Rows.Weights.IsEmpty ? 1 : shard.Rows.Weights.Span[row]);
                int drawn = stratum + shard.Rows.DrawProfile(row);
                sample.Rows.Add(new DrawnRow(drawn, weight, CopyFeatures(features, row, sample), isHeldOut));
            }
        }

        return sample;
    }

    protected override RowSample Add(RowSample total, RowSample part)
    {
        total.Rows.AddRange(part.Rows);
        total.Dense.AddRange(part.Dense);
        total.Codes.AddRange(part.Codes);
        total.SparseIndices.AddRange(part.SparseIndices);
        total.SparseValues.AddRange(part.SparseValues);
        return total;
    }

    // Gives the number of the row's sparse entries.
    private static int CopyFeatures(FeatureRows features, int row, RowSample sample)
    {
        (int dense, int coded) = (features.Layout.Dense, features.Layout.Coded);
        (int start, int end) =
            features.SparseStarts.IsEmpty ? (0, 0) : (features.SparseStarts.Span[row], features.SparseStarts.Span[row + 1]);
        sample.Dense.AddRange(features.Dense.Span.Slice(row * dense, dense));
        sample.Codes.AddRange(features.Codes.Span.Slice(row * coded, coded));
        sample.SparseIndices.AddRange(features.SparseIndices.Span[start..end]);
        sample.SparseValues.AddRange(features.SparseValues.Span[start..end]);
        return end - start;
    }
}
