using DistOpt.Core;
using DistOpt.Core.Requirements;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Runtime;
using static System.FormattableString;

namespace DistOpt.MLNet;

/// <summary>
/// An ML.NET trainer whose model meets requirements. The label is a boolean or, for any number of classes, a key; with an
/// objective such as <c>rmse</c> it is a float, and this is a regressor. It learns from
/// <see cref="TrainingOptions.Features"/>, which may name vectors; by default from the column <c>Features</c> if there is one,
/// and otherwise from all columns that have no other role.
/// </summary>
public sealed class ConstrainedTrainer : IEstimator<ConstrainedTransformer>
{
    private const string DefaultFeatures = "Features";

    private readonly MLContext _context;
    private readonly TrainingOptions _options;
    private readonly bool _isRegression;

    /// <summary>Creates the trainer, and checks its options.</summary>
    /// <param name="context">The pipeline's context.</param>
    /// <param name="options">The label, the objective and the requirements.</param>
    /// <exception cref="InputException">An option cannot be used.</exception>
    public ConstrainedTrainer(MLContext context, TrainingOptions options)
    {
        ArgumentNullException.ThrowIfNull(context);
        ArgumentNullException.ThrowIfNull(options);
        _isRegression = options.ToJob().Objective.Quantity.Metric.IsOfRegression();
        (_context, _options) = (context, options);
    }

    /// <summary>Told how each fit is going.</summary>
    public IProgress<TrainingProgress>? Progress { get; init; }

    /// <summary>Stops a fit.</summary>
    public CancellationToken CancellationToken { get; init; }

    /// <summary>
    /// Whether <see cref="Fit"/> may return a model that misses a requirement or is not certified. By default it throws, because a
    /// pipeline has no other way to say so. An unproven model is always returned, with a warning in <see cref="MLContext.Log"/>.
    /// </summary>
    public bool AllowMissed { get; init; }

    /// <summary>Trains the model.</summary>
    /// <param name="input">The rows to learn from.</param>
    /// <exception cref="InputException">The data does not fit the options.</exception>
    /// <exception cref="InvalidOperationException">A requirement is missed or not certified, unless <see cref="AllowMissed"/>.</exception>
    public ConstrainedTransformer Fit(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        List<ViewColumn> columns = [.. ViewColumn.AllOf(input.Schema)];
        DataViewSchema.Column label = input.Schema.GetColumnOrNull(_options.Label)
            ?? throw NoLabel(input.Schema.Select(column => column.Name));
        RequireLabel(_isRegression
            ? label.Type == NumberDataViewType.Single
            : label.Type is BooleanDataViewType or KeyDataViewType { RawType.Name: nameof(UInt32) });

        IReadOnlyList<string>? features = _options.Features
            ?? (input.Schema.GetColumnOrNull(DefaultFeatures) is null ? null : [DefaultFeatures]);
        TrainingOptions options = _options with
        {
            Features = features is null ? null : [.. Slots(features).Except(Slots(_options.Ignore))],
            Ignore = features is null ? Slots(_options.Ignore) : [],
            Categorical = Slots(_options.Categorical),
        };

        // Vectors on the way to the features may be wide, so they are not read.
        columns.RemoveAll(
            column => column.Column.Type is VectorDataViewType && options.Features?.Intersect(column.Names).Any() == false);
        TabularData table = ViewColumn.Table(input, columns);
        TrainingResult result = Trainer.TrainAsync(table, options, Progress, CancellationToken).GetAwaiter().GetResult();
        if (result.Status == TrainingStatus.Unproven)
        {
            using IChannel log = ((IChannelProvider)_context).Start(nameof(ConstrainedTrainer));
            log.Warning(MessageSensitivity.UserData, "requirements-unproven: {0}", result.Answer);
        }

        return result.Status is not (TrainingStatus.Met or TrainingStatus.Unproven) && !AllowMissed ? throw NotMet(result)
            : result.Regressor is { } regressor ? new ConstrainedTransformer(regressor, result)
            : new ConstrainedTransformer(result.Model, OutputColumns.For(result.Model, label), result);

        string[] Slots(IReadOnlyList<string> names) =>
            [.. names.SelectMany(name => columns.Find(column => column.Column.Name == name)?.Names ?? [name])];
    }

    /// <summary>The columns that the fitted transformer will give.</summary>
    /// <param name="inputSchema">The columns that it will be given.</param>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        SchemaShape.Column label = inputSchema.Any(column => column.Name == _options.Label)
            ? inputSchema.Last(column => column.Name == _options.Label)
            : throw NoLabel(inputSchema.Select(column => column.Name));
        Type expected = _isRegression ? typeof(float) : label.IsKey ? typeof(uint) : typeof(bool);
        RequireLabel(label.Kind == SchemaShape.Column.VectorKind.Scalar && label.ItemType.RawType == expected);

        // ML.NET lets no other assembly make a column's shape, so its own estimators, never fitted, lend theirs.
        TransformsCatalog transforms = _context.Transforms;
        if (_isRegression)
        {
            return transforms.CopyColumns("Score", label.Name).GetOutputSchema(inputSchema);
        }

        SchemaShape shape = transforms.CopyColumns(OutputColumns.PredictedLabel, label.Name).GetOutputSchema(inputSchema);
        return label.IsKey
            ? transforms.CustomMapping<object, ClassScores>((_, _) => { }, contractName: null).GetOutputSchema(shape)
            : transforms.CustomMapping<object, BinaryScores>((_, _) => { }, contractName: null).GetOutputSchema(shape);
    }

    private static InvalidOperationException NotMet(TrainingResult result)
    {
        IEnumerable<string> misses = result.Requirements.Where(outcome => !outcome.Train.IsMet)
            .Select(outcome => Invariant($"{MessageText.Quote(outcome.Text)} is missed, at {outcome.Train.Value ?? double.NaN:G4}."));
        string reason = string.Join(' ', misses.DefaultIfEmpty("The requirements could not be certified."));
        return new InvalidOperationException($"{reason} Set {nameof(AllowMissed)} to keep the model.");
    }

    private InputException NoLabel(IEnumerable<string> columns) =>
        new($"There is no label column {MessageText.Quote(_options.Label)}. {MessageText.Suggest(_options.Label, columns.Distinct())}");

    private void RequireLabel(bool fits)
    {
        if (!fits)
        {
            throw new InputException($"The label {MessageText.Quote(_options.Label)} must be " + (_isRegression
                ? "a float. Put ConvertType before the trainer."
                : "a boolean or a key. Put MapValueToKey before the trainer. To predict an amount, set Minimize to rmse."));
        }
    }

    private sealed class BinaryScores
    {
        public float Score { get; set; }

        public float Probability { get; set; }
    }

    // A shape says that a vector's length is fixed, not what it is.
    private sealed class ClassScores
    {
        [VectorType(2)]
        public float[]? Score { get; set; }

        [VectorType(2)]
        public float[]? Probability { get; set; }
    }
}
