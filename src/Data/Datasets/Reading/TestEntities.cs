using DistOpt.Core.Stratification;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// Finds the entities that have test rows, where a slice or a file says which rows those are. It takes a pass of its own over a
/// few columns, because an entity's other rows may come first and must be left out before the encoder sees them.
/// </summary>
internal static class TestEntities
{
    /// <summary>Their hashes; empty if the job has no entity, or draws its test rows at random.</summary>
    public static HashSet<long> Find(IngestPlan plan, TableSource train, CancellationToken cancellation)
    {
        DataSpec data = plan.Data;
        if (data.Entity is null)
        {
            return [];
        }

        if (plan.Test is null && data.Test.Contains(FilePatterns.StandardInput))
        {
            throw new InputException(
                "With data.entity the test rows are read twice, so they cannot come from standard input. Give a file.");
        }

        TableSource? test = plan.Test ?? (data.Test.Count > 0 ? TableSource.FromFiles(data.Test, data.Read) : null);
        return test is null && data.HoldoutSlice is null ? [] : Scan(test ?? train, plan, cancellation);
    }

    private static HashSet<long> Scan(TableSource source, IngestPlan plan, CancellationToken cancellation)
    {
        DataSpec data = plan.Data;
        HashSet<long> entities = [];
        (ColumnRoles? roles, SplitColumns? columns) = (null, null);
        Slot[] SlotsOf(Table table) => (roles ??= new ColumnRoles(data, new StratificationKeys([], [], []), table)).Slots(table);
        foreach ((Table table, RecordBatch batch) in source.Skim(ColumnRoles.Inform(ReadHints.None, plan), SlotsOf))
        {
            cancellation.ThrowIfCancellationRequested();
            (columns ??= new SplitColumns(roles!, data.HoldoutSlice)).Begin(batch);
            for (int row = 0; row < batch.Rows; row++)
            {
                ReadOnlySpan<double> cells = batch.Row(row);
                bool isKept = RecordBatch.WordIndex(cells[0]) >= 0 || plan.Keys.KeepsUnlabelled;
                bool isTest = isKept && (data.HoldoutSlice is null || columns.IsInHoldoutSlice(batch, row, cells, table));
                if (isTest && columns.EntityOf(batch, cells) is long entity)
                {
                    entities.Add(entity);
                }
            }
        }

        return entities;
    }
}
