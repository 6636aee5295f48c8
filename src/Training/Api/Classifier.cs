using DistOpt.Core.Models;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;

namespace DistOpt;

/// <summary>A trained model of classes.</summary>
public sealed class Classifier : TrainedModel
{
    private readonly Scoring<Prediction> _decisions;
    private readonly Scoring<CalibratedPrediction> _probabilities;
    private readonly Scoring<Explanation> _explanations;

    internal Classifier(StoredModel stored, double? cutoff = null)
        : base(stored.Classes.Link is null
            ? stored
            : throw new InputException($"This model predicts an amount. Load it as a {nameof(Regressor)}."))
    {
        _decisions = new(stored, new() { Cutoff = cutoff }, Decide);
        _probabilities = new(stored, new() { Cutoff = cutoff, Probabilities = true }, Calibrate);
        _explanations = new(stored, new() { Cutoff = cutoff, Reasons = int.MaxValue }, Explain);
        Classes = [.. stored.Classes.Names];
        Cutoffs = [.. stored.Cutoffs.Select(known => known.Share)];
    }

    /// <summary>The labels that it can give. Of two, the positive one is the second.</summary>
    public IReadOnlyList<string> Classes { get; }

    /// <summary>The shares of positive decisions that it was trained for, ascending.</summary>
    public IReadOnlyList<double> Cutoffs { get; }

    /// <summary>Whether it gives calibrated probabilities. A model in format 1 does not.</summary>
    public bool HasProbabilities => Stored.Calibrator is not null;

    /// <summary>Reads a <c>model.json</c>, or the one in an output folder.</summary>
    /// <param name="path">The file or folder.</param>
    /// <exception cref="InputException">The file is absent, damaged or altered, or a newer DistOpt wrote it.</exception>
    public static Classifier Load(string path) => new(Read(path));

    /// <summary>Reads a <c>model.json</c> from a stream, such as an embedded resource.</summary>
    /// <param name="stream">Read to its end, and left open.</param>
    /// <exception cref="InputException">The model is damaged or altered, or a newer DistOpt wrote it.</exception>
    public static Classifier Load(Stream stream) => new(Read(stream));

    /// <summary>The same model, deciding at one of its <see cref="Cutoffs"/>. Saved or exported, it is the whole model again.</summary>
    /// <param name="share">The share of positive decisions.</param>
    /// <exception cref="InputException">It was not trained for that share.</exception>
    public Classifier AtCutoff(double share)
    {
        Stored.ThresholdAt(share);
        return new Classifier(Stored, share);
    }

    /// <summary>Decides one row.</summary>
    /// <param name="row">A cell for each of <see cref="TrainedModel.Columns"/>, null if it is missing. Others are passed over.</param>
    /// <param name="warnings">Told of such things as a category that training never saw.</param>
    /// <exception cref="InputException">A column is absent, or a cell does not fit its column.</exception>
    public Prediction Predict(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        _decisions.Of(row, warnings);

    /// <summary>Decides a table's rows in order, reading them as the result is enumerated.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="warnings">Told after the last row of such things as categories that training never saw.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="InputException">A column is absent, or a cell does not fit its column.</exception>
    public IEnumerable<Prediction> PredictAll(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        _decisions.Of(data, warnings, cancellationToken);

    /// <summary>Decides one row, and gives each class's calibrated probability.</summary>
    /// <inheritdoc cref="Predict" path="/param"/>
    /// <exception cref="InputException">The row does not fit, or <see cref="HasProbabilities"/> is false.</exception>
    public CalibratedPrediction PredictProbabilities(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        _probabilities.Of(row, warnings);

    /// <summary>As <see cref="PredictAll"/>, with each class's calibrated probability.</summary>
    /// <inheritdoc cref="PredictAll" path="/param"/>
    /// <exception cref="InputException">The rows do not fit, or <see cref="HasProbabilities"/> is false.</exception>
    public IEnumerable<CalibratedPrediction> PredictAllProbabilities(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        _probabilities.Of(data, warnings, cancellationToken);

    /// <summary>Decides one row, and says how much each column added to the decision.</summary>
    /// <inheritdoc cref="Predict" path="/*[not(self::summary)]"/>
    public Explanation Explain(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        _explanations.Of(row, warnings);

    /// <summary>As <see cref="PredictAll"/>, with what each column added to each decision.</summary>
    /// <inheritdoc cref="PredictAll" path="/*[not(self::summary)]"/>
    public IEnumerable<Explanation> ExplainAll(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        _explanations.Of(data, warnings, cancellationToken);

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
