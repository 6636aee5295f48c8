using System.Text;
using DistOpt.Core.Models;
using DistOpt.Core.Results;

namespace DistOpt;

/// <summary>The verdict on a trained model.</summary>
public enum TrainingStatus
{
    /// <summary>A requirement does not hold on the training rows, or its rate is undefined there.</summary>
    Missed,

    /// <summary>Every requirement holds on the training rows, but not all could be certified at the confidence asked.</summary>
    Uncertified,

    /// <summary>Every requirement holds on the training rows, and is certified if a confidence was asked.</summary>
    Met,
}

/// <summary>A trained model, and how it fares when its real decisions are counted.</summary>
public sealed class TrainingResult
{
    private readonly JobResult _result;

    internal TrainingResult(Classifier model, JobResult result)
    {
        (Model, _result) = (model, result);
        Requirements = [.. result.Requirements.Select(requirement => new RequirementOutcome(requirement))];
    }

    /// <summary>Whether the requirements are met.</summary>
    public TrainingStatus Status => _result.Status switch
    {
        JobStatus.Met => TrainingStatus.Met,
        JobStatus.Uncertified => TrainingStatus.Uncertified,
        _ => TrainingStatus.Missed,
    };

    /// <summary>The model. If the requirements are missed, it is the one that came nearest.</summary>
    public Classifier Model { get; }

    /// <summary>The objective on the training rows; null if its rate is undefined.</summary>
    public double? TrainObjective => _result.Objective?.Train;

    /// <summary>An estimate of the objective on new rows, from training rows that the scoring model was not fitted to.</summary>
    public double? ValidationObjective => _result.Objective?.Validation;

    /// <summary>The kind of model that was trained: <c>linear</c>, <c>trees</c> or <c>mlp</c>.</summary>
    public string ModelKind => ModelSpec.NameOf(Model.Stored.Model.Kind);

    /// <summary>The objective on the test rows; null if there are none, or its rate is undefined.</summary>
    public double? TestObjective => _result.Objective?.Test;

    /// <summary>Each requirement's values, in the order given.</summary>
    public IReadOnlyList<RequirementOutcome> Requirements { get; }

    /// <summary>
    /// What someone should know before using the model, such as a tiny group or a column that gives the label away.
    /// </summary>
    public IReadOnlyList<string> Warnings => _result.Warnings;

    /// <summary>The whole <c>result.json</c> document, which adds baselines, intervals and timings.</summary>
    public string ToJson() => Encoding.UTF8.GetString(ResultJson.ToBytes(_result));
}
