using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;

namespace DistOpt;

/// <summary>How the library's models read their rows.</summary>
internal static class Scoring
{
    // An explainer takes longer to make than to explain a row.
    private static readonly ConditionalWeakTable<StoredModel, Pool<Explainer>> Explainers = [];

    public static TableSource TableOf(IReadOnlyDictionary<string, object?> row)
    {
        ArgumentNullException.ThrowIfNull(row);
        return TableSource.FromRows("the row", [.. row.Keys], [[.. row.Values]]);
    }

    public static TableSource TableOf(TabularData data)
    {
        ArgumentNullException.ThrowIfNull(data);
        return data.Open(ReadOptions.Detect);
    }

    /// <summary>What the model cannot give is refused at once. Each enumeration has its own predictor, so two may run together.</summary>
    public static IEnumerable<T> Score<T>(
        this StoredModel model, TableSource source, PredictionOptions options, Func<PredictionTable, int, T> read,
        ICollection<string>? warnings, CancellationToken cancellation)
    {
        return Rows(new Predictor(model, options, Explainers.GetValue(model, stored => new(stored.CreateExplainer))));

        IEnumerable<T> Rows(Predictor template)
        {
            var table = new PredictionTable(model, source, options, template.Copy());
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
}
