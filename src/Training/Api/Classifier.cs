using DistOpt.Core.Models;
using DistOpt.Data.Models;
using DistOpt.Data.Onnx;
using DistOpt.Data.Predictions;
using DistOpt.Training.Outputs;

namespace DistOpt;

/// <summary>
/// A trained model with its encoder, so it takes raw columns. It never changes, and many threads may use it at once.
/// </summary>
public sealed class Classifier
{
    private static readonly PredictionOptions Decisions = new();
    private static readonly PredictionOptions WithProbabilities = new() { Probabilities = true };
    private static readonly PredictionOptions WithEveryReason = new() { Reasons = int.MaxValue };

    internal Classifier(StoredModel stored)
    {
        Stored = stored.Classes.Link is null
            ? stored
            : throw new InputException($"This model predicts an amount. Load it as a {nameof(Regressor)}.");
        Columns = [.. stored.Encoder.ColumnNames];
        Classes = [.. stored.Classes.Names];
        Requirements = [.. stored.Requirements.Select(requirement => requirement.Text)];
        Warnings = stored.StatusWarning is { } status ? [status.Text] : [];
    }

    /// <summary>The columns that it needs to predict. Sparse features are not listed: an absent index is zero.</summary>
    public IReadOnlyList<string> Columns { get; }

    /// <summary>The labels that it can give. Of two, the positive one is the second.</summary>
    public IReadOnlyList<string> Classes { get; }

    /// <summary>The requirements that it was trained to meet.</summary>
    public IReadOnlyList<string> Requirements { get; }

    /// <summary>Says so if its training did not end as <c>met</c>. Empty otherwise, and for a file too old to tell.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>Whether it gives calibrated probabilities. A model in format 1 does not.</summary>
    public bool HasProbabilities => Stored.Calibrator is not null;

    internal StoredModel Stored { get; }

    /// <summary>Reads a <c>model.json</c>, or the one in an output folder.</summary>
    /// <param name="path">The file or folder.</param>
    /// <exception cref="InputException">The file is absent, damaged or altered, or a newer DistOpt wrote it.</exception>
    public static Classifier Load(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return new Classifier(ModelFile.Load(path));
    }

    /// <summary>Reads a <c>model.json</c> from a stream, such as an embedded resource.</summary>
    /// <param name="stream">Read to its end, and left open.</param>
    /// <exception cref="InputException">The model is damaged or altered, or a newer DistOpt wrote it.</exception>
    public static Classifier Load(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new Classifier(ModelFile.Load(stream, "the stream"));
    }

    /// <summary>Decides one row.</summary>
    /// <param name="row">A cell for each of <see cref="Columns"/>, null if it is missing. Other columns are passed over.</param>
    /// <param name="warnings">Told of such things as a category that training never saw.</param>
    /// <exception cref="InputException">A column is absent, or a cell does not fit its column.</exception>
    public Prediction Predict(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        Stored.Score(Scoring.TableOf(row), Decisions, Decide, warnings, CancellationToken.None).Single();

    /// <summary>Decides a table's rows in order, reading them as the result is enumerated.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="warnings">Told after the last row of such things as categories that training never saw.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="InputException">A column is absent, or a cell does not fit its column.</exception>
    public IEnumerable<Prediction> PredictAll(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        Stored.Score(Scoring.TableOf(data), Decisions, Decide, warnings, cancellationToken);

    /// <summary>Decides one row, and gives each class's calibrated probability.</summary>
    /// <inheritdoc cref="Predict" path="/param"/>
    /// <exception cref="InputException">The row does not fit, or <see cref="HasProbabilities"/> is false.</exception>
    public CalibratedPrediction PredictProbabilities(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        Stored.Score(Scoring.TableOf(row), WithProbabilities, Calibrate, warnings, CancellationToken.None).Single();

    /// <summary>As <see cref="PredictAll"/>, with each class's calibrated probability.</summary>
    /// <inheritdoc cref="PredictAll" path="/param"/>
    /// <exception cref="InputException">The rows do not fit, or <see cref="HasProbabilities"/> is false.</exception>
    public IEnumerable<CalibratedPrediction> PredictAllProbabilities(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        Stored.Score(Scoring.TableOf(data), WithProbabilities, Calibrate, warnings, cancellationToken);

    /// <summary>Decides one row, and says how much each column added to the decision.</summary>
    /// <inheritdoc cref="Predict" path="/*[not(self::summary)]"/>
    public Explanation Explain(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        Stored.Score(Scoring.TableOf(row), WithEveryReason, Explain, warnings, CancellationToken.None).Single();

    /// <summary>As <see cref="PredictAll"/>, with what each column added to each decision.</summary>
    /// <inheritdoc cref="PredictAll" path="/*[not(self::summary)]"/>
    public IEnumerable<Explanation> ExplainAll(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        Stored.Score(Scoring.TableOf(data), WithEveryReason, Explain, warnings, cancellationToken);

    /// <summary>Writes the model as <c>model.json</c> holds it, whole or not at all.</summary>
    /// <param name="path">A new file, or a model to replace.</param>
    /// <exception cref="InputException">The path holds some other file, or cannot be written.</exception>
    public void Save(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        new OutputFile(path, OutputFormat.Model, inputs: []).Write(Save);
    }

    /// <summary>Writes the model as <c>model.json</c> holds it.</summary>
    /// <param name="stream">Left open.</param>
    public void Save(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        stream.Write(ModelFile.ToBytes(Stored));
    }

    /// <summary>Writes the model and its encoder as ONNX, as <c>distopt export</c> does.</summary>
    /// <param name="stream">Left open.</param>
    public void ExportOnnx(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        new OnnxModel(Stored).WriteTo(stream);
    }

    private Prediction Decide(PredictionTable table, int row)
    {
        Decision decision = table.Predictor.Decision(row);
        return new Prediction(Classes[decision.Class], decision.Score);
    }

    private CalibratedPrediction Calibrate(PredictionTable table, int row) =>
        new(Decide(table, row), [.. table.Predictor.Probabilities(row)]);

    private Explanation Explain(PredictionTable table, int row)
    {
        (double margin, double baseline, Contribution[] parts) = table.Predictor.Reasons(row);
        ColumnContribution[] named = Array.ConvertAll(parts, part => new ColumnContribution(table.InputName(part.Column), part.Value));
        return new Explanation(Decide(table, row), margin, baseline, named);
    }
}
