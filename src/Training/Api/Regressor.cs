using DistOpt.Data.Models;

namespace DistOpt;

/// <summary>A trained model of an amount.</summary>
public sealed class Regressor : TrainedModel
{
    private readonly Scoring<float> _amounts;

    internal Regressor(StoredModel stored)
        : base(stored.Classes.Link is not null
            ? stored
            : throw new InputException($"This model predicts classes. Load it as a {nameof(Classifier)}.")) =>
        _amounts = new(stored, new(), (table, row) => table.Predictor.Amount(row));

    /// <inheritdoc cref="Classifier.Load(string)"/>
    public static Regressor Load(string path) => new(Read(path));

    /// <inheritdoc cref="Classifier.Load(Stream)"/>
    public static Regressor Load(Stream stream) => new(Read(stream));

    /// <summary>Predicts one row's amount.</summary>
    /// <param name="row">A cell for each of <see cref="TrainedModel.Columns"/>, null if it is missing. Others are passed over.</param>
    /// <param name="warnings">Told of such things as a category that training never saw.</param>
    /// <exception cref="InputException">A column is absent, or a cell does not fit its column.</exception>
    public float Predict(IReadOnlyDictionary<string, object?> row, ICollection<string>? warnings = null) =>
        _amounts.Of(row, warnings);

    /// <summary>Predicts a table's rows in order, reading them as the result is enumerated.</summary>
    /// <inheritdoc cref="Classifier.PredictAll" path="/*[not(self::summary)]"/>
    public IEnumerable<float> PredictAll(
        TabularData data, ICollection<string>? warnings = null, CancellationToken cancellationToken = default) =>
        _amounts.Of(data, warnings, cancellationToken);
}
