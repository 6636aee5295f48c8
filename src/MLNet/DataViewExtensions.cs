using Microsoft.ML;

namespace DistOpt.MLNet;

/// <summary>Joins ML.NET's types to DistOpt's.</summary>
public static class DataViewExtensions
{
    /// <summary>
    /// The view as a table for <see cref="Trainer"/> and <see cref="Classifier"/>. A vector's slots become the columns
    /// <c>Name.0</c>, <c>Name.1</c> and so on, and a key becomes the value that it stands for. Columns of other kinds, such as
    /// images and vectors of varying length, are left out.
    /// </summary>
    /// <param name="view">The rows.</param>
    public static TabularData AsTabularData(this IDataView view)
    {
        ArgumentNullException.ThrowIfNull(view);
        return ViewColumn.Table(view, [.. ViewColumn.AllOf(view.Schema)]);
    }

    /// <summary>A trained or loaded model as a step of a pipeline.</summary>
    /// <param name="model">Two classes give a boolean <c>PredictedLabel</c>, true for the positive one; more give a key.</param>
    public static ConstrainedTransformer AsTransformer(this Classifier model)
    {
        ArgumentNullException.ThrowIfNull(model);
        return new ConstrainedTransformer(model, OutputColumns.For(model), result: null);
    }

    /// <summary>A trained or loaded regression as a step of a pipeline.</summary>
    /// <param name="model">Its prediction is the column <c>Score</c>.</param>
    public static ConstrainedTransformer AsTransformer(this Regressor model)
    {
        ArgumentNullException.ThrowIfNull(model);
        return new ConstrainedTransformer(model, result: null);
    }
}
