using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Calibration;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Models;

/// <summary>What <c>model.json</c> holds. No training rows, times or paths.</summary>
/// <param name="Encoder">From raw columns to features.</param>
/// <param name="Model">From features to decisions.</param>
/// <param name="Label">The label column.</param>
/// <param name="Classes">The labels as the user spells them.</param>
/// <param name="Weight">The column of row weights, if any.</param>
/// <param name="Objective">What was optimised.</param>
/// <param name="Requirements">What it was trained to meet.</param>
internal sealed record StoredModel(
    FeatureEncoder Encoder,
    Model Model,
    string Label,
    Classes Classes,
    string? Weight,
    Objective Objective,
    IReadOnlyList<Requirement> Requirements)
{
    private static readonly ConditionalWeakTable<StoredModel, Pool<Explainer>> Pools = [];

    /// <summary>The verdict of its training. Null before format 3.</summary>
    public JobStatus? Status { get; init; }

    /// <summary>Given wherever a model that did not meet its requirements is used.</summary>
    public Warning? StatusWarning => Status switch
    {
        JobStatus.Missed => NotMet("missed a requirement on its training rows"),
        JobStatus.Uncertified => NotMet("was not certified at the confidence that its job asked for"),
        JobStatus.Unproven => NotMet("met its requirements on the training rows, but it is unproven that they hold on new rows"),
        _ => null,
    };

    /// <summary>The checksum of the file that it was read from; null for a model that has just been trained.</summary>
    public string? Checksum { get; init; }

    /// <summary>For each training file, a hash of its first rows in the model's columns. None before format 3.</summary>
    public IReadOnlyList<string> TrainingHashes { get; init; } = [];

    /// <summary>
    /// The model whose outputs the <see cref="Calibrator"/> takes, which the requirements have not bent: a second network, or the
    /// trees' own <see cref="Core.Trees.TreeModel.Outcome"/>. Null if it takes those of <see cref="Model"/>.
    /// </summary>
    public Model? Outcome { get; init; }

    /// <summary>The column that marked one entity's rows in training, if any.</summary>
    public string? Entity { get; init; }

    /// <summary>The column that a regression's predictions are proportional to, if any.</summary>
    public string? Exposure { get; init; }

    /// <summary>Its job's groups that were known by probability.</summary>
    public IReadOnlyList<Membership> Memberships { get; init; } = [];

    /// <summary>For each of its job's cut-offs, ascending, the output above which that share of the training rows lay.</summary>
    public IReadOnlyList<(double Share, float Threshold)> Cutoffs { get; init; } = [];

    /// <summary>The raw columns that it needs to predict.</summary>
    public IReadOnlyList<string> Columns => Exposure is null ? Encoder.ColumnNames : [.. Encoder.ColumnNames, Exposure];

    /// <summary>The prices of mistakes, if the job gave any.</summary>
    public Costs? Costs { get; init; }

    /// <summary>Null in a model of format 1, and in one that was not validated.</summary>
    public Calibrator? Calibrator { get; init; }

    /// <summary>The training mean of each feature that is not sparse, where the model's reasons need it. Format 1 has none.</summary>
    public float[]? FeatureMeans { get; init; }

    /// <summary>Given where reasons are asked of a model that lacks <see cref="FeatureMeans"/>.</summary>
    public Warning? ReasonsWarning => Model.IsExplainedAgainstMeans && FeatureMeans is null && Encoder.Texts.Count > 0
        ? new("reasons-baseline", "This model does not record how common each category was, so its reasons compare a category with "
            + "an unseen one, not with the average row. Train it again for the latter.")
        : null;

    /// <summary>They take longer to make than to explain a row. They belong to this instance, and not to a changed copy of it.</summary>
    public Pool<Explainer> Explainers => Pools.GetValue(this, stored => new(stored.CreateExplainer));

    /// <summary>Whether a table that was read with this encoder includes a file that starts as a training file did.</summary>
    public bool WasTrainedOn(Dataset audited) => audited.FileHeads.Select(FileHead.Hash).Intersect(TrainingHashes).Any();

    /// <summary>Throws <see cref="InputException"/> unless it was trained for that cut-off.</summary>
    public float ThresholdAt(double share) => Cutoffs.Where(cutoff => Math.Abs(cutoff.Share - share) < 1e-9).ToArray() is [var found]
        ? found.Threshold
        : throw new InputException(
            $"This model was not trained for a cut-off of {TextKey.Spell(share)}. " + (Cutoffs.Count == 0
                ? "List the shares that you may use under 'cutoffs', and train again."
                : $"Its cut-offs are {string.Join(", ", Cutoffs.Select(cutoff => TextKey.Spell(cutoff.Share)))}."));

    public Calibrator RequireCalibrator() => Calibrator ?? throw new InputException(Classes.Link is not null
        ? "This model predicts an amount, so it has no probabilities."
        : "This model has no calibrated probabilities, as it was trained without validation scores to fit them to. Train it again.");

    private Explainer CreateExplainer()
    {
        FeatureSchema schema = FeatureSchemas.Of(Encoder);
        return Model.CreateExplainer(schema, FeatureMeans ?? new float[schema.FirstSparse])
            ?? throw new InputException(
                $"A {ModelSpec.NameOf(Model.Kind)} model gives no reasons. Linear models, perceptrons and trees do.");
    }

    private static Warning NotMet(string verdict) => new("model-not-met", $"This model {verdict}. Its report says more.");
}
