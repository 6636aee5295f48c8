using DistOpt.Core.Rows;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features;

/// <summary>Some rows' features, and the cells that are to be kept beside them.</summary>
/// <param name="features">The encoded rows.</param>
/// <param name="batch">The rows as they were read.</param>
/// <param name="firstKept">The slot of the first kept column.</param>
/// <param name="table">Where they were read.</param>
internal sealed class EncodedChunk(FeatureRows features, RecordBatch batch, int firstKept, Table table)
{
    public FeatureRows Features => features;

    /// <summary>A cell as the file spells it.</summary>
    public string Kept(int row, int column) => batch.WordAt(batch.Row(row)[firstKept + column])?.Text ?? "";

    /// <summary>The rows' exposures, which are in the last slot. A cell that is no positive number is refused.</summary>
    public float[] Exposures(string column) =>
        [.. Enumerable.Range(0, features.Count)
            .Select(row => (float)AmountReader.Exposure.Require(batch, row, batch.Row(row)[^1], table, column))];
}
