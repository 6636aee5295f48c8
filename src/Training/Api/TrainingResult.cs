using System.Text;
using DistOpt.Core.Models;
using DistOpt.Core.Results;
using DistOpt.Data.Models;
using DistOpt.Training.Results;

namespace DistOpt;

/// <summary>The verdict on a trained model.</summary>
public enum TrainingStatus
{
    /// <summary>A requirement does not hold on the training rows, or its rate is undefined there.</summary>
    Missed,

    /// <summary>Every requirement holds on the training rows, but not all could be certified at the confidence asked.</summary>
    Uncertified,

    /// <summary>The requirements hold on the training rows, and are likely or certified to hold on new ones.</summary>
    Met,

    /// <summary>Every requirement holds on the training rows, but the evidence that they hold on new rows falls short.</summary>
    Unproven,
}

/// <summary>A trained model, and how it fares when its real decisions are counted.</summary>
public sealed class TrainingResult
{
    private readonly StoredModel _model;
    private readonly JobResult _result;
    private readonly AnswerResult _answer;

    internal TrainingResult(StoredModel model, JobResult result)
    {
        (_model, _result, _answer) = (model, result, Verdict.Of(result));
        Requirements = [.. result.Requirements.Select(requirement => new RequirementOutcome(requirement))];
    }

    /// <summary>Whether the requirements are met.</summary>
    public TrainingStatus Status => _result.Status switch
    {
        JobStatus.Met => TrainingStatus.Met,
        JobStatus.Uncertified => TrainingStatus.Uncertified,
        JobStatus.Unproven => TrainingStatus.Unproven,
        _ => TrainingStatus.Missed,
    };

    /// <summary>The estimated probability that all the requirements hold in the population that the rows came from.</summary>
    public double? Chance => _result.Chance;

    /// <summary>Whether the requirements will hold for new rows, and what to do if not, in the words of the terminal.</summary>
    public string Answer => string.Join('\n', _answer.Lines.Prepend(_answer.Headline));

    /// <summary>The model. If the requirements are missed, it is the one that came nearest.</summary>
    /// <exception cref="InvalidOperationException">The job was a regression: see <see cref="Regressor"/>.</exception>
    public Classifier Model => field ??= Regressor is null
        ? new Classifier(_model)
        : throw new InvalidOperationException($"This model predicts an amount. Use {nameof(Regressor)} in place of {nameof(Model)}.");

    /// <summary>The model of a regression; null if the label names classes.</summary>
    public Regressor? Regressor => field ??= _model.Classes.Link is null ? null : new Regressor(_model);

    /// <summary>The objective on the training rows; null if its rate is undefined.</summary>
    public double? TrainObjective => _result.Objective?.Train;

    /// <summary>An estimate of the objective on new rows, from training rows that the scoring model was not fitted to.</summary>
    public double? ValidationObjective => _result.Objective?.Validation;

    /// <summary>The kind of model that was trained: <c>linear</c>, <c>trees</c> or <c>mlp</c>.</summary>
    public string ModelKind => ModelSpec.NameOf(_model.Model.Kind);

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
