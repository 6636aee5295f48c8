using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.MLNet;

/// <summary>
/// A DistOpt model in a pipeline. It adds <c>PredictedLabel</c>, <c>Score</c> and a calibrated <c>Probability</c>; for a key label,
/// the last two have a value for each key. The requirements were counted on <c>PredictedLabel</c>. A regression adds only
/// <c>Score</c>, which is its prediction.
/// </summary>
public sealed class ConstrainedTransformer : ITransformer
{
    private readonly Classifier? _classifier;
    private readonly OutputColumns _outputs;

    internal ConstrainedTransformer(Classifier model, OutputColumns outputs, TrainingResult? result) =>
        (_classifier, _outputs, Result) = (model, outputs, result);

    internal ConstrainedTransformer(Regressor model, TrainingResult? result) =>
        (Regressor, _outputs, Result) = (model, OutputColumns.OfAmounts, result);

    /// <summary>The model, to save or export.</summary>
    /// <exception cref="InvalidOperationException">It is a regression: see <see cref="Regressor"/>.</exception>
    public Classifier Model => _classifier
        ?? throw new InvalidOperationException($"This model predicts an amount. Use {nameof(Regressor)} in place of {nameof(Model)}.");

    /// <summary>The model of a regression; null if the label names classes.</summary>
    public Regressor? Regressor { get; }

    /// <summary>How training went; null if the model was not fitted by a <see cref="ConstrainedTrainer"/>.</summary>
    public TrainingResult? Result { get; }

    /// <inheritdoc/>
    public bool IsRowToRowMapper => true;

    /// <inheritdoc/>
    public DataViewSchema GetOutputSchema(DataViewSchema inputSchema) => GetRowToRowMapper(inputSchema).OutputSchema;

    /// <inheritdoc/>
    public IRowToRowMapper GetRowToRowMapper(DataViewSchema inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        return new RowMapper(Regressor?.Stored ?? Model.Stored, _outputs, inputSchema);
    }

    /// <inheritdoc/>
    public IDataView Transform(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        return new MappedView(input, GetRowToRowMapper(input.Schema));
    }

    // Every member of ModelSaveContext is internal to ML.NET.
    void ICanSaveModel.Save(ModelSaveContext ctx) => throw new NotSupportedException(
        "ML.NET's zip files cannot hold another library's model. Use Model.Save, and later Classifier.Load(path).AsTransformer().");
}
