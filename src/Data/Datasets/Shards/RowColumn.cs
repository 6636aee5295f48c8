using System.Runtime.InteropServices;
using DistOpt.Core.Rows;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>The arrays of a shard file, in order, counted in words of four bytes.</summary>
internal enum Section
{
    StratumStarts,
    Weights,
    Dense,
    Codes,
    SparseStarts,
    SparseIndices,
    SparseValues,

    // From version 2.
    Prices,
    SliceStarts,

    // From version 3, whose header has room for twelve such columns.
    Times,
    Amounts,
    Memberships,
}

/// <summary>A row on its way to a shard.</summary>
/// <param name="Batch">Holds its cells.</param>
/// <param name="Index">Its place there.</param>
/// <param name="Context">How it was read.</param>
/// <param name="Weight">1 if the job has no weights.</param>
/// <param name="IsPositive">Null if it has no label.</param>
internal readonly record struct SourceRow(RecordBatch Batch, int Index, ScanContext Context, float Weight, bool? IsPositive)
{
    public ColumnRoles Roles => Context.Roles;

    /// <summary>Those of <see cref="ColumnRoles.Slots"/>.</summary>
    public ReadOnlySpan<double> Cells => Batch.Row(Index)[Context.FeatureSlots..];
}

/// <summary>
/// Something that a shard stores for each row beside its features. A new one needs an entry here and a <see cref="Section"/>; the
/// header, the writer and the mapped shard follow from those.
/// </summary>
/// <param name="Section">Where it lies in the file.</param>
/// <param name="Width">How many words of four bytes a row has in a job; 0 if the job has no such column.</param>
/// <param name="Write">Fills those words.</param>
/// <param name="Bind">Gives a mapped shard's rows the column.</param>
internal sealed record RowColumn(
    Section Section, Func<ColumnRoles, int> Width, Action<SourceRow, Span<int>> Write, Func<ShardRows, MappedShard, ShardRows> Bind)
{
    public static RowColumn[] All { get; } =
    [
        new(Section.Weights,
            roles => roles.WeightAt >= 0 ? 1 : 0,
            (row, words) => Put(row.Weight, words),
            (rows, shard) => rows with { Weights = shard.Column<float>(Section.Weights) }),
        new(Section.Prices,
            roles => roles.Keys.Costs is { VaryByRow: true } ? 1 : 0,
            (row, words) => Put(row.IsPositive is bool side ? RowPrices.Read(row.Roles, row.Cells).For(side) : 0, words),
            (rows, shard) => rows with { Prices = shard.Column<float>(Section.Prices) }),
        new(Section.Times,
            roles => roles.TimeAt >= 0 ? 2 : 0,
            (row, words) => Put(Periods.TimeOf(row.Batch, row.Cells[row.Roles.TimeAt]), words),
            (rows, shard) => rows with { Times = shard.Column<double>(Section.Times) }),
        new(Section.Amounts,
            roles => roles.IsRegression ? 3 : 0,
            (row, words) => Put(AmountReader.Read(row.Roles, row.Cells), words),
            (rows, shard) => rows with { Amounts = shard.Column<RowAmounts>(Section.Amounts) }),
        new(Section.Memberships,
            roles => roles.Memberships?.Profiles ?? 0,
            (row, words) => row.Roles.Memberships!.Read(row.Cells[row.Roles.MembershipsAt..], MemoryMarshal.Cast<int, float>(words)),
            (rows, shard) => rows with { Memberships = shard.Column<float>(Section.Memberships) }),
    ];

    private static void Put<T>(T value, Span<int> words)
        where T : unmanaged => MemoryMarshal.Write(MemoryMarshal.AsBytes(words), value);
}
