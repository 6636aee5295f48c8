using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistOpt.Core.Requirements;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Reads the cells that decide which part a row goes to: its entity, and those of the holdout slice.</summary>
internal sealed class SplitColumns
{
    private readonly ColumnRoles _roles;
    private readonly Condition? _holdout;
    private readonly bool[] _holds;
    private readonly Func<Comparison, bool> _lookUp;
    private readonly KeyReader _reader = new();

    public SplitColumns(ColumnRoles roles, RowFilter? holdout)
    {
        (_roles, _holdout, _holds) = (roles, holdout?.Condition, new bool[roles.Holdout.Length]);
        Keys = Array.ConvertAll(roles.Holdout, test => new ConditionKey(test, TextKey.For(roles.MatchingOf(test.Column))));
        _lookUp = comparison => _holds[Array.IndexOf(roles.Holdout, comparison)];
    }

    public ConditionKey[] Keys { get; }

    public void Begin(RecordBatch batch)
    {
        if (_holdout is not null)
        {
            _reader.Begin(batch);
        }
    }

    /// <summary>
    /// A hash of the row's entity, or null if it has none. Spellings that would be one category are one entity: joining two
    /// people by mistake costs a little precision, where splitting one would make a certificate false.
    /// </summary>
    public long? EntityOf(RecordBatch batch, ReadOnlySpan<double> cells) =>
        _roles.EntityAt >= 0 && batch.WordAt(cells[_roles.EntityAt]) is { } word
            ? (long)XxHash3.HashToUInt64(MemoryMarshal.AsBytes(TextKey.Of(word.Text, Matching.WholeNumbers).AsSpan()))
            : null;

    public bool IsInHoldoutSlice(RecordBatch batch, int row, ReadOnlySpan<double> cells, Table table)
    {
        for (int i = 0; i < Keys.Length; i++)
        {
            _holds[i] = _reader.Read(Keys[i], cells[_roles.HoldoutAt + i], batch, row, table) == 1;
        }

        return _holdout?.Holds(_lookUp) == true;
    }
}
