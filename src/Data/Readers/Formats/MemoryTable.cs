using DistOpt.Core;

namespace DistOpt.Data.Readers.Formats;

/// <summary>Rows that the caller holds.</summary>
internal sealed class MemoryTable(TableContext context, IReadOnlyList<string> columns, IEnumerable<object?[]> rows)
    : RowTable(context)
{
    public override Header Header { get; } = new(columns, context);

    protected override IEnumerable<string> Facts => ["rows in memory"];

    protected override IEnumerable<(long Number, object?[] Values)> Rows()
    {
        long number = 0;
        foreach (object?[] row in rows)
        {
            number = IsOneByOne ? 1 : number + 1;
            yield return row?.Length == columns.Count
                ? (number, row)
                : throw new InputException(
                    $"{Name}, row {number}: it has {MessageText.Count(row?.Length ?? 0, "value")}, but there are "
                    + $"{MessageText.Count(columns.Count, "column")}. Give one value, or null, for each.");
        }
    }

    // The rows are enumerated only once.
    protected override IEnumerable<string[]>? Texts(Slot[] slots) => null;
}
