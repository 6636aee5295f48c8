using DistOpt.Data.Models;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Predictions;

/// <summary>
/// Scores rows of the same columns as they come, as one table that never ends, since opening a table costs more than scoring a row.
/// It gives no warnings. One thread may call it at a time.
/// </summary>
/// <param name="model">The model.</param>
/// <param name="name">What to call the rows in a message.</param>
/// <param name="columns">Their columns.</param>
/// <param name="options">What is wanted.</param>
internal sealed class RowPredictor(StoredModel model, string name, string[] columns, PredictionOptions options)
{
    private object?[] _row = [];
    private (PredictionTable Table, IEnumerator<int> Batches)? _open;

    public string[] Columns => columns;

    /// <summary>The table whose current batch is that row, until the next call.</summary>
    public PredictionTable Score(object?[] row)
    {
        // A table that has refused a row is at its end, so it is kept only after a success.
        ((PredictionTable Table, IEnumerator<int> Batches) open, _open, _row) = (_open ?? Open(), null, row);
        open.Batches.MoveNext();
        _open = open;
        return open.Table;
    }

    private (PredictionTable, IEnumerator<int>) Open()
    {
        var table = new PredictionTable(model, TableSource.FromRows(name, columns, Rows(), oneByOne: true), options);
        return (table, table.Batches(CancellationToken.None).GetEnumerator());
    }

    private IEnumerable<object?[]> Rows()
    {
        while (true)
        {
            yield return _row;
        }
    }
}
