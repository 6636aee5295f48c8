using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistOpt.Core.Requirements;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Reads the cells that decide which part a row goes to: its entity, and those of the holdout slice.</summary>
internal sealed class SplitColumns
{
    private readonly ColumnRoles _roles;
    private readonly Condition? _holdout;
    private readonly ConditionKey[] _keys;
    private readonly bool[] _holds;
    private readonly Func<Comparison, bool> _lookUp;
    private readonly KeyReader _reader = new();

    public SplitColumns(ColumnRoles roles, RowFilter? holdout)
    {
        _roles = roles;
        _holdout = holdout?.Condition;
        _keys =
            Array.ConvertAll(roles.Holdout, comparison => new ConditionKey(comparison, TextKey.For(roles.MatchingOf(comparison.Column))));
        _holds = new bool[_keys.Length];
        _lookUp = comparison => _holds[Array.IndexOf(roles.Holdout, comparison)];
    }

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
        for (int i = 0; i < _keys.Length; i++)
        {
            _holds[i] = _reader.Read(_keys[i], cells[_roles.HoldoutAt + i], batch, row, table) == 1;
        }

        return _holdout?.Holds(_lookUp) == true;
    }

    public void WriteKeys(WireWriter writer) => Array.ForEach(_keys, key => key.WriteTo(writer));

    public void MergeKeys(WireReader reader) => Array.ForEach(_keys, key => key.MergeFrom(reader));

    public void Report(ReadDiagnostics diagnostics) => Array.ForEach(_keys, key => key.Report(diagnostics));
}
