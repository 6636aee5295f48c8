using System.Globalization;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;

namespace DistOpt.Training.Reports;

/// <summary>How a number is shown: a rate in percent, a difference of rates in points, and anything else as it is.</summary>
internal sealed record Unit(double Factor, string Suffix, int Digits)
{
    public static Unit Percent { get; } = new(100, "%", 2);

    public static Unit Points { get; } = new(100, " points", 2);

    public static Unit Plain { get; } = new(1, "", 4);

    /// <summary>Of any size, so its digits are significant ones.</summary>
    public static Unit Amount { get; } = new(1, "", 5);

    /// <summary>The unit of a difference between two such numbers.</summary>
    public Unit Difference => this == Percent ? Points : this;

    /// <summary>The same for a narrow column.</summary>
    public Unit Brief => this == Points ? this with { Suffix = " pt" } : this;

    public static Unit Of(Quantity quantity) =>
        quantity.Metric.IsMeanOfAmounts() ? Amount : quantity.Metric.IsAmount() || quantity.Metric == Metric.Auc ? Plain : Percent;

    public static Unit Of(ObjectiveResult objective) => Of(RequirementParser.ParseQuantity(objective.Name));

    public static Unit Of(Requirement requirement) => requirement.Aggregate switch
    {
        Aggregate.Ratio => Plain,
        Aggregate.Gap => Of(requirement.Quantity).Difference,
        _ => Of(requirement.Quantity),
    };

    /// <summary>With more digits where fewer would make it look equal to the <paramref name="bound"/>.</summary>
    public string Show(double? value, double? bound = null)
    {
        if (value is not { } number)
        {
            return "undefined";
        }

        int digits = this == Amount && number != 0 ? (int)Math.Clamp(Digits - 1 - Math.Floor(Math.Log10(Math.Abs(number))), 0, 15) : Digits;
        while (bound is { } near && Math.Abs(number - near) > 1e-12 && digits < 10 && Fixed(number, digits) == Fixed(near, digits))
        {
            digits++;
        }

        return Fixed(number, digits) + Suffix;
    }

    /// <summary>A number that was chosen, not measured: with no trailing zeros.</summary>
    public string Exact(double value) =>
        (Factor * value).ToString("0.########", CultureInfo.InvariantCulture) is var text && text == "1" && this == Points
            ? "1 point"
            : text + Suffix;

    public string Range(double low, double high) => $"{Fixed(low, Digits - 1)}–{Fixed(high, Digits - 1)}";

    private string Fixed(double value, int digits) => (Factor * value).ToString($"F{digits}", CultureInfo.InvariantCulture);
}

/// <summary>Requirements for a reader who does not know their language.</summary>
internal static class Wording
{
    public static string Of(Requirement requirement, string? positive)
    {
        string quantity = Of(requirement.Quantity, positive), by = string.Join(" and ", requirement.By);
        string bound = Unit.Of(requirement).Exact(requirement.Bound), side = requirement.IsCap ? "at most" : "at least";
        string reference = string.Join(", ", requirement.ReferenceGroup.Select(value => value.Text));
        by += requirement.Within.Count > 0 ? $", within each value of {string.Join(" and ", requirement.Within)}" : "";
        return requirement.Aggregate switch
        {
            Aggregate.Gap when requirement.HasReferenceGroup =>
                $"In every group by {by}, {quantity} may differ by at most {bound} from that of “{reference}”",
            Aggregate.Ratio when requirement.HasReferenceGroup =>
                $"In every other group by {by}, {quantity} must be {side} {bound} times that of “{reference}”",
            Aggregate.Gap => $"Between groups by {by}, {quantity} may differ by at most {bound}",
            Aggregate.Ratio =>
                $"Among groups by {by}, {quantity} must be at least {bound} times as high in the lowest as in the highest",
            Aggregate.Each => $"In every group by {by}, {quantity} must be {side} {bound}",
            _ => $"{Capital(quantity)} must be {side} {bound}",
        };
    }

    public static string Of(Quantity quantity, string? positive) => quantity.Metric switch
    {
        Metric.PositiveRate => $"the share of rows decided “{positive}”",
        Metric.Error => "the share of wrong decisions",
        Metric.Accuracy => "the share of right decisions",
        Metric.TruePositiveRate when positive is null => "the share of the class's true cases that are found",
        Metric.FalseNegativeRate when positive is null => "the share of the class's true cases that are missed",
        Metric.TruePositiveRate => $"the share of true “{positive}” cases that are found",
        Metric.FalseNegativeRate => $"the share of true “{positive}” cases that are missed",
        Metric.FalsePositiveRate => $"the share of other cases wrongly decided “{positive}”",
        Metric.TrueNegativeRate => $"the share of other cases rightly not decided “{positive}”",
        Metric.Precision => $"the share of “{positive}” decisions that are right",
        Metric.FalseDiscoveryRate => $"the share of “{positive}” decisions that are wrong",
        Metric.NegativePredictiveValue => $"the share of decisions other than “{positive}” that are right",
        Metric.FalseOmissionRate => $"the share of true “{positive}” cases among the rows not decided so",
        Metric.DecisionRate => $"the share of rows decided “{quantity.Class}”",
        Metric.BalancedAccuracy => "the mean over classes of the share decided rightly",
        Metric.F1 => $"the F1 score for “{positive}”",
        Metric.Cost => "the mean cost of mistakes for a row",
        Metric.Churn => $"the share of decisions that differ from “{quantity.Reference}”",
        Metric.Regression => $"the share of rows that “{quantity.Reference}” got right and are now wrong",
        Metric.Auc => "the area under the ROC curve",
        Metric.Rmse => "the root mean squared error",
        Metric.Mae => "the mean absolute error",
        Metric.Pinball => FormattableString.Invariant($"the mean pinball loss at the {quantity.Parameter} quantile"),
        Metric.PoissonDeviance => "the mean Poisson deviance",
        Metric.TweedieDeviance => FormattableString.Invariant($"the mean Tweedie deviance of power {quantity.Parameter}"),
        Metric.MeanPrediction => "the mean prediction",
        Metric.Balance => "the predicted total over the actual total",
        Metric.MeanChange => $"the mean distance of the prediction from “{quantity.Reference}”",
        Metric.Coverage => "the share of labels at or under the prediction",
        Metric.ShareAbove => FormattableString.Invariant($"the share of predictions over {quantity.Parameter}"),
        _ => $"the mean {MetricNames.Of(quantity.Metric).Replace('_', ' ')}",
    } + quantity.Slice switch
    {
        [] => "",
        [Condition only] => $" (where {Of(only, isNested: false)})",
        _ => $" (where {Of(new AllOf([.. quantity.Slice]), isNested: false)})",
    } + (quantity.Cutoff is { } share ? $", with {Unit.Percent.Exact(share)} of all rows decided “{positive}”," : "");

    /// <summary>What the count beside a group's rate is of.</summary>
    public static string Counted(Quantity quantity, string? positive) => quantity.Metric switch
    {
        Metric.TruePositiveRate or Metric.FalseNegativeRate when positive is not null => "positives",
        Metric.FalsePositiveRate or Metric.TrueNegativeRate => "negatives",
        _ => "rows",
    } + (quantity.Slice.Count > 0 ? " in slice" : "");

    public static string Capital(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    private static string Of(Condition condition, bool isNested) => condition switch
    {
        Comparison comparison => Of(comparison),
        Negation negation => $"not ({Of(negation.Part, isNested: false)})",
        _ when isNested => $"({Of(condition, isNested: false)})",
        AllOf all => string.Join(" and ", all.Parts.Select(part => Of(part, isNested: true))),
        _ => string.Join(" or ", ((AnyOf)condition).Parts.Select(part => Of(part, isNested: true))),
    };

    private static string Of(Comparison comparison) => $"{comparison.Column} " + comparison.Relation switch
    {
        Relation.Equal => "is",
        Relation.NotEqual => "is not",
        Relation.In => "is one of",
        Relation.Less when comparison.Values[0].IsDate => "is before",
        Relation.AtMost when comparison.Values[0].IsDate => "is no later than",
        Relation.Greater when comparison.Values[0].IsDate => "is after",
        Relation.AtLeast when comparison.Values[0].IsDate => "is no earlier than",
        Relation.Less => "is under",
        Relation.AtMost => "is at most",
        Relation.Greater => "is over",
        _ => "is at least",
    } + $" {comparison.Text}";
}
