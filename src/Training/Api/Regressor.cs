using DistOpt.Data.Models;
using DistOpt.Data.Onnx;
using DistOpt.Data.Predictions;
using DistOpt.Training.Outputs;

namespace DistOpt;

/// <summary>A trained model of an amount, which takes raw columns. It never changes, and many threads may use it at once.</summary>
public sealed class Regressor
{
    private static readonly PredictionOptions Amounts = new();

    internal Regressor(StoredModel stored)
    {
        Stored = stored.Classes.Link is not null
            ? stored
            : throw new InputException($"This model predicts classes. Load it as a {nameof(Classifier)}.");
        Columns = [.. stored.Columns];
        Requirements = [.. stored.Requirements.Select(requirement => requirement.Text)];
        Warnings = stored.StatusWarning is { } status ? [status.Text] : [];
    }

    /// <summary>The columns that it needs to predict, with any exposure last.</summary>
    public IReadOnlyList<string> Columns { get; }

    /// <inheritdoc cref="Classifier.Requirements"/>
    public IReadOnlyList<string> Requirements { get; }

    /// <summary>Says so if its training did not end as <c>met</c>. Empty otherwise.</summary>
    public IReadOnlyList<string> Warnings { get; }

    internal StoredModel Stored { get; }

    /// <inheritdoc cref="Classifier.Load(string)"/>
    public static Regressor Load(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return new Regressor(ModelFile.Load(path));
    }

    /// <inheritdoc cref="Classifier.Load(Stream)"/>
    public static Regressor Load(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new Regressor(ModelFile.Load(stream, "the stream"));
    }

    /// <summary>Predicts one row's amount.</summary>
    /// <param name="row">A cell for each of <see cref="Columns"/>, null if it is missing. Other columns are passed over.</param>
    /// <param name="warnings">Told of such things as a category that training never saw.</param>
    /// <exception cref="InputException">A column is absent, or a cell does not fit its column.</exception>
    public float Predict(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        Stored.Score(Scoring.TableOf(row), Amounts, Read, warnings, CancellationToken.None).Single();

    /// <summary>Predicts a table's rows in order, reading them as the result is enumerated.</summary>
    /// <inheritdoc cref="Classifier.PredictAll" path="/*[not(self::summary)]"/>
    public IEnumerable<float> PredictAll(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        Stored.Score(Scoring.TableOf(data), Amounts, Read, warnings, cancellationToken);

    /// <inheritdoc cref="Classifier.Save(string)"/>
    public void Save(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        new OutputFile(path, OutputFormat.Model, inputs: []).Write(Save);
    }

    /// <inheritdoc cref="Classifier.Save(Stream)"/>
    public void Save(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        stream.Write(ModelFile.ToBytes(Stored));
    }

    /// <inheritdoc cref="Classifier.ExportOnnx"/>
    public void ExportOnnx(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        new OnnxModel(Stored).WriteTo(stream);
    }

    private static float Read(PredictionTable table, int row) => table.Predictor.Amount(row);
}
