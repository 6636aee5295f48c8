using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;

namespace DistOpt;

/// <summary>One way in which a model of the library answers, for a row or for a table. Safe on any thread.</summary>
/// <param name="model">The model.</param>
/// <param name="options">What is wanted.</param>
/// <param name="read">From a table's current batch and a place in it to the answer.</param>
internal sealed class Scoring<T>(StoredModel model, PredictionOptions options, Func<PredictionTable, int, T> read)
{
    private const string RowName = "the row";

    private readonly Pool<StrongBox<RowPredictor>> _predictors = new(() => new());

    public T Of(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings)
    {
        ArgumentNullException.ThrowIfNull(row);
        (string[] columns, object?[] cells) = (row.Keys.ToArray(), row.Values.ToArray());
        if (warnings is not null)
        {
            return Rows(TableSource.FromRows(RowName, columns, [cells]), warnings, CancellationToken.None).Single();
        }

        StrongBox<RowPredictor> kept = _predictors.Rent();
        if (kept.Value?.Columns.SequenceEqual(columns) != true)
        {
            kept.Value = new RowPredictor(model, RowName, columns, options);
        }

        T answer = read(kept.Value.Score(cells), 0);
        _predictors.Return(kept);
        return answer;
    }

    /// <summary>What the model cannot give is refused at once, before the rows are enumerated.</summary>
    public IEnumerable<T> Of(TabularData data, ICollection<string>? warnings, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(data);
        TableSource source = data.Open(ReadOptions.Detect);
        _ = new Predictor(model, options);
        return Rows(source, warnings, cancellation);
    }

    private IEnumerable<T> Rows(TableSource source, ICollection<string>? warnings, CancellationToken cancellation)
    {
        var table = new PredictionTable(model, source, options);
        foreach (int rows in table.Batches(cancellation))
        {
            for (int row = 0; row < rows; row++)
            {
                yield return read(table, row);
            }
        }

        table.Warnings.ForEach(warning => warnings?.Add(warning.Text));
    }
}
