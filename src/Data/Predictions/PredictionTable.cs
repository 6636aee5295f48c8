using DistOpt.Core;
using DistOpt.Data.Features;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Predictions;

/// <summary>What is wanted beside each decision.</summary>
internal sealed record PredictionOptions
{
    public const int MostReasons = 1000;

    /// <summary>Columns of the input to copy, by which the decisions can be joined to their rows.</summary>
    public IReadOnlyList<string> Keep { get; init; } = [];

    /// <summary>One of the model's cut-offs, to decide at in place of its own threshold. The scores stay as they are.</summary>
    public double? Cutoff { get; init; }

    public bool Probabilities { get; init; }

    /// <summary>How many columns to name for each decision. A cell is empty where fewer pushed towards it.</summary>
    public int Reasons { get; init; }

    /// <summary>Whether to give the baseline and every column's contribution.</summary>
    public bool Contributions { get; init; }

    /// <summary>Whether a file of predictions is Parquet rather than CSV.</summary>
    public bool Parquet { get; init; }

    public bool Explains => Reasons > 0 || Contributions;
}

/// <summary>One column of the output, read by a row's place in the current batch. It holds either text or numbers.</summary>
internal sealed record OutputColumn(string Name, Func<int, string>? Text = null, Func<int, float>? Number = null)
{
    /// <summary>Whether it is copied from the input.</summary>
    public bool IsKept { get; init; }

    /// <summary>For text that is one of a few values: those, and each row's index among them.</summary>
    public (IReadOnlyList<string> Values, Func<int, int> IndexOf)? Dictionary { get; init; }
}

/// <summary>
/// A model's decisions on a table, a batch at a time. Every route reads them from here: CSV, JSON, Arrow, the library and HTTP.
/// </summary>
internal sealed class PredictionTable(StoredModel model, TableSource source, PredictionOptions options)
{
    private readonly string[] _keep = [.. options.Keep.Distinct()];
    private EncodedChunk? _chunk;

    /// <summary>Holds the current batch's decisions.</summary>
    public Predictor Predictor { get; } = new(model, options);

    /// <summary>Complete after the last batch.</summary>
    public List<Warning> Warnings { get; } = options.Explains && model.ReasonsWarning is { } warning ? [warning] : [];

    /// <summary>Where the table is one split of many: counts the odd cells, which are then left out of <see cref="Warnings"/>.</summary>
    public EncodingMonitor? Monitor { get; init; }

    /// <summary>What a sparse feature's index follows in its name.</summary>
    public string SparsePrefix { get; init; } = "feature ";

    /// <summary>The kept columns, then the prediction, the score and whatever else was asked for.</summary>
    public OutputColumn[] Columns => field ??= CreateColumns();

    /// <summary>Encodes and scores each batch in turn, and gives its number of rows. A batch is valid until the next.</summary>
    public IEnumerable<int> Batches(CancellationToken cancellation)
    {
        foreach (EncodedChunk chunk in model.Encoder.Encode(source, _keep, Warnings, Monitor, model.Exposure))
        {
            cancellation.ThrowIfCancellationRequested();
            Predictor.Score((_chunk = chunk).Features, model.Exposure is { } column ? chunk.Exposures(column) : null, cancellation);
            yield return chunk.Features.Count;
        }
    }

    /// <summary>Writes the file that the options ask for, and returns its number of rows.</summary>
    public long Write(Stream stream, CancellationToken cancellation) =>
        options.Parquet ? this.WriteParquet(stream, cancellation) : this.WriteCsv(stream, cancellation);

    /// <summary>The input column that a contribution belongs to.</summary>
    public string InputName(int column) => column < model.Encoder.ColumnNames.Count
        ? model.Encoder.ColumnNames[column]
        : FormattableString.Invariant($"{SparsePrefix}{model.Encoder.Sparse!.Indices[column - model.Encoder.ColumnNames.Count]}");

    private OutputColumn[] CreateColumns()
    {
        IReadOnlyList<string> classes = model.Classes.Names;
        OutputColumn[] answers = model.Classes.Link is not null ? [new("prediction", Number: Predictor.Amount)] :
        [
            new("prediction", row => classes[Predictor.Class(row)]) { Dictionary = (classes, Predictor.Class) },
            new("score", Number: row => Predictor.Decision(row).Score),
        ];
        OutputColumn[] own =
        [
            .. answers,
            .. Enumerable.Range(0, options.Probabilities ? classes.Count : 0)
                .Select(k => new OutputColumn($"probability_{classes[k]}", Number: row => Predictor.Probabilities(row)[k])),
            .. Enumerable.Range(0, options.Reasons).Select(rank => new OutputColumn($"reason_{rank + 1}", row => Reason(row, rank))),
            .. Enumerable.Range(0, Predictor.Addends).Select(i =>
                new OutputColumn(i == 0 ? "baseline" : $"contribution_{InputName(i - 1)}", Number: row => Predictor.AddendsOf(row)[i])),
        ];
        return [.. _keep.Select((name, i) => new OutputColumn(Distinct(name), row => _chunk!.Kept(row, i)) { IsKept = true }), .. own];

        string Distinct(string name)
        {
            if (!Array.Exists(own, column => column.Name.Equals(name, StringComparison.OrdinalIgnoreCase)))
            {
                return name;
            }

            Warnings.Add(new Warning(
                "renamed-column", $"The kept column {MessageText.Quote(name)} is written as 'input_{name}', as the output has its own."));
            return $"input_{name}";
        }
    }

    private string Reason(int row, int rank) =>
        Predictor.Reasons(row).Contributions.ElementAtOrDefault(rank) is { Value: > 0 } reason ? InputName(reason.Column) : "";
}
