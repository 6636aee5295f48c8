using System.Text.Json;

namespace DistOpt.Core.Requirements;

/// <summary>The metrics' names in the requirement language: those of <see cref="Metric"/> in snake case, and one alias.</summary>
internal static class MetricNames
{
    private const string Recall = "recall";

    // By the metric's number.
    private static readonly string[] Names = Array.ConvertAll(Enum.GetNames<Metric>(), JsonNamingPolicy.SnakeCaseLower.ConvertName);

    public static IEnumerable<string> All =>
        Names.SelectMany(name => name == Of(Metric.TruePositiveRate) ? [name, Recall] : new[] { name });

    public static string Of(Metric metric) => Names[(int)metric];

    /// <summary>The metric of this name, in any letter case.</summary>
    public static Metric? Find(string name) =>
        name.Equals(Recall, StringComparison.OrdinalIgnoreCase) ? Metric.TruePositiveRate
        : Array.FindIndex(Names, known => known.Equals(name, StringComparison.OrdinalIgnoreCase)) is >= 0 and int index ? (Metric)index
        : null;

    /// <summary>How this language says what other tools call <paramref name="name"/>; null if nothing is known.</summary>
    public static string? Translate(string name) => name.ToLowerInvariant() switch
    {
        "tpr" or "sensitivity" or "hit_rate" => Of(Metric.TruePositiveRate),
        "fpr" or "false_alarm_rate" or "fall_out" => Of(Metric.FalsePositiveRate),
        "fnr" or "miss_rate" => Of(Metric.FalseNegativeRate),
        "tnr" or "specificity" => Of(Metric.TrueNegativeRate),
        "ppv" or "positive_predictive_value" => Of(Metric.Precision),
        "npv" => Of(Metric.NegativePredictiveValue),
        "fdr" => Of(Metric.FalseDiscoveryRate),
        "for" => Of(Metric.FalseOmissionRate),
        "f1_score" or "f1score" or "f_score" or "f_measure" => Of(Metric.F1),
        "acc" => Of(Metric.Accuracy),
        "balanced_accuracy_score" or "macro_recall" => Of(Metric.BalancedAccuracy),
        "expected_cost" or "mean_cost" or "average_cost" => Of(Metric.Cost),
        "negative_rate" or "rejection_rate" or "denial_rate" => "decision_rate(\"CLASS\")",
        "selection_rate" or "approval_rate" or "positive_prediction_rate" => Of(Metric.PositiveRate),
        "error_rate" or "zero_one_loss" => Of(Metric.Error),
        "cross_entropy" or "logistic_loss" => Of(Metric.LogLoss),
        "mse" or "squared_error" or "mean_squared_error" or "root_mean_squared_error" or "r2" => Of(Metric.Rmse),
        "absolute_error" or "mean_absolute_error" => Of(Metric.Mae),
        "poisson" => Of(Metric.PoissonDeviance),
        "gamma" => Of(Metric.GammaDeviance),
        "tweedie" => "tweedie_deviance(1.5)",
        "quantile" or "quantile_loss" or "pinball_loss" => "pinball(0.9)",
        "roc_auc" or "auroc" => Of(Metric.Auc),
        "demographic_parity" or "statistical_parity" => "gap(positive_rate by COLUMN)",
        "disparate_impact" => "ratio(positive_rate by COLUMN)",
        "equal_opportunity" => "gap(true_positive_rate by COLUMN)",
        "predictive_parity" => "gap(precision by COLUMN)",
        "predictive_equality" => "gap(false_positive_rate by COLUMN)",
        "equalized_odds" or "equalised_odds" => "gap(true_positive_rate by COLUMN)' and 'gap(false_positive_rate by COLUMN)",
        _ => null,
    };

    /// <summary>
    /// The known name of which <paramref name="name"/> is a slip of the keyboard; otherwise null. Different measures have
    /// similar names, such as f1 and f2, or positive_rate and negative_rate, so mere nearness is not enough.
    /// </summary>
    public static string? CorrectTypo(string name, IEnumerable<string> known)
    {
        const int Shortest = 4, LongName = 12, Longest = 40;
        if (name.Length is < Shortest or > Longest || !name.All(letter => char.IsLetter(letter) || letter is '_' or '-'))
        {
            return null;
        }

        int slips = name.Length >= LongName ? 2 : 1;
        return known.FirstOrDefault(other => other[0] == char.ToLowerInvariant(name[0]) && MessageText.Distance(name, other) <= slips);
    }
}
