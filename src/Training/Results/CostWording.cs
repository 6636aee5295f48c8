using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Reports;

namespace DistOpt.Training.Results;

/// <summary>What a model achieves and what its rules cost, on rows that it was not fitted to wherever there are such figures.</summary>
internal static class CostWording
{
    // Smaller differences are within the noise between two fits.
    private const double Negligible = 0.00005;

    // Training rows come last: they flatter a flexible model with or without rules, and can hide what the rules cost.
    private static readonly Part[] Parts =
    [
        new("On new rows", "should be about", rate => rate.Validation),
        new("On the test rows", "is", rate => rate.Test),
        new("On the training rows", "is", rate => rate.Train),
    ];

    /// <summary>
    /// Whether the objective weighs one kind of mistake against another. If not, the model with no requirements gives nearly everyone
    /// one answer, and is no yardstick.
    /// </summary>
    public static bool HasYardstick(Quantity objective) => objective.Metric.IsAmount()
        || objective.Metric is Metric.Error or Metric.Accuracy or Metric.BalancedAccuracy or Metric.F1 or Metric.Auc or Metric.Churn;

    /// <summary>The baselines worth showing beside the model.</summary>
    public static BaselineResult[] Baselines(JobResult result) =>
    [
        .. result.Baselines.Where(baseline =>
            baseline.Name != "unconstrained" || HasYardstick(RequirementParser.ParseQuantity(baseline.Objective.Name))),
    ];

    public static RateResult AsRate(ObjectiveResult objective) =>
        new(objective.Name, objective.Train, objective.Validation, objective.Test);

    public static IEnumerable<string> Of(JobResult result)
    {
        if (result is not { Objective: { Train: not null } objective, Data: { } data })
        {
            yield break;
        }

        Quantity quantity = RequirementParser.ParseQuantity(objective.Name);
        (string subject, Unit unit, RateResult ours) = (Wording.Of(quantity, data.Positive), Unit.Of(quantity), AsRate(objective));
        if (result.Method is null)
        {
            yield return $"{Wording.Capital(subject)} is {unit.Show(objective.Train)}.";
            yield break;
        }

        BaselineResult? free = Named("unconstrained") ?? Named("base"), stated = Named("uncertified");
        RateResult? theirs = free is null ? null : AsRate(free.Objective);
        string without = free?.Change is null ? "with no requirements: they cost" : "for the base score alone: the correction costs";
        yield return Compare(subject, unit, ours, theirs, objective.Maximize, without) + (free is null ? AtRandom(result, quantity) : "");
        if (quantity.Metric != Metric.Auc && result.Rates?.FirstOrDefault(rate => rate.Name == "auc") is { } auc)
        {
            yield return Compare("the AUC", Unit.Plain, auc, free?.Auc, isMaximized: true, without);
        }

        if (free?.Change is { } change)
        {
            yield return Describe(change, data.Positive, objective.Name);
        }

        if (stated is not null && PartOf(ours, AsRate(stated.Objective)) is var part
            && Cost(part, ours, AsRate(stated.Objective), objective.Maximize) is > Negligible and double margin)
        {
            yield return $"{part.Where}, the margin for the certificate costs {unit.Difference.Show(margin)} of {objective.Name}.";
        }

        BaselineResult? Named(string name) => Array.Find(Baselines(result), baseline => baseline.Name == name);
    }

    private static Part PartOf(RateResult ours, RateResult? theirs) =>
        Array.Find(Parts, part => part.Value(ours) is not null && (theirs is null || part.Value(theirs) is not null)) ?? Parts[^1];

    private static double? Cost(Part part, RateResult ours, RateResult theirs, bool isMaximized) =>
        (part.Value(ours) - part.Value(theirs)) * (isMaximized ? -1 : 1);

    private static string Describe(ChangeResult change, string? positive, string objective)
    {
        (Unit unit, string what) = change.MeanChange is null ? (Unit.Points, "error") : (Unit.Amount, objective);
        string moves = change.MeanChange is null
            ? $"turns {Unit.Percent.Show(change.ToPositive)} of the decisions to “{positive}” "
                + $"and {Unit.Percent.Show(change.ToNegative)} away"
            : $"moves a prediction by {unit.Show(change.MeanChange)} on average";
        return $"On the {change.Rows} rows it {moves}, and changes {what} by {unit.Show(change.Loss)} "
            + $"(paired 95% interval: {unit.Show(change.Interval.Low)} to {unit.Show(change.Interval.High)}).";
    }

    private static string Compare(string subject, Unit unit, RateResult ours, RateResult? free, bool isMaximized, string without)
    {
        Part part = PartOf(ours, free);
        string said = $"{part.Where}, {subject} {part.Verb} {unit.Show(part.Value(ours))}";
        return free is null || Cost(part, ours, free, isMaximized) is not { } cost
            ? $"{said}."
            : $"{said}, against {unit.Show(part.Value(free))} {without} "
                + $"{(cost > Negligible ? unit.Difference.Show(cost) : "nothing")}.";
    }

    // A coin that says "positive" for a share q of the rows has recall, false positive rate and positive rate q, and the base rate as
    // its precision.
    private static string AtRandom(JobResult result, Quantity objective)
    {
        Part part = PartOf(AsRate(result.Objective!), null);
        (double? recall, double? decided) = (Rate("recall"), Rate("positive_rate"));
        string asManyFound = $"to find as many true “{result.Data!.Positive}” cases";
        (string aim, double? value) = objective.Metric switch
        {
            Metric.FalsePositiveRate or Metric.PositiveRate => (asManyFound, recall),
            Metric.TrueNegativeRate => (asManyFound, 1 - recall),
            Metric.TruePositiveRate => ("as often", decided),
            Metric.FalseNegativeRate => ("as often", 1 - decided),
            Metric.Precision => ("as often", decided * Rate("precision") / recall),
            _ => ("", null),
        };
        return objective.Slice.Count == 0 && double.IsFinite(value ?? double.NaN)
            ? $" Deciding “{result.Data.Positive}” at random, {aim}, would give {Unit.Percent.Show(value)}."
            : "";

        double? Rate(string name) => result.Rates?.FirstOrDefault(rate => rate.Name == name) is { } found ? part.Value(found) : null;
    }

    private sealed record Part(string Where, string Verb, Func<RateResult, double?> Value);
}
