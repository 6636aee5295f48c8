namespace DistOpt.Core.Requirements;

/// <summary>The metrics' names in the requirement language.</summary>
internal static class MetricNames
{
    // A metric's first name is its canonical one.
    private static readonly (string Name, Metric Metric)[] Names =
    [
        ("positive_rate", Metric.PositiveRate),
        ("decision_rate", Metric.DecisionRate),
        ("error", Metric.Error),
        ("accuracy", Metric.Accuracy),
        ("balanced_accuracy", Metric.BalancedAccuracy),
        ("true_positive_rate", Metric.TruePositiveRate),
        ("recall", Metric.TruePositiveRate),
        ("false_positive_rate", Metric.FalsePositiveRate),
        ("false_negative_rate", Metric.FalseNegativeRate),
        ("true_negative_rate", Metric.TrueNegativeRate),
        ("precision", Metric.Precision),
        ("false_discovery_rate", Metric.FalseDiscoveryRate),
        ("negative_predictive_value", Metric.NegativePredictiveValue),
        ("false_omission_rate", Metric.FalseOmissionRate),
        ("f1", Metric.F1),
        ("cost", Metric.Cost),
        ("churn", Metric.Churn),
        ("regression", Metric.Regression),
        ("log_loss", Metric.LogLoss),
        ("hinge_loss", Metric.HingeLoss),
        ("sigmoid_loss", Metric.SigmoidLoss),
        ("auc", Metric.Auc),
        ("rmse", Metric.Rmse),
        ("mae", Metric.Mae),
        ("pinball", Metric.Pinball),
        ("poisson_deviance", Metric.PoissonDeviance),
        ("gamma_deviance", Metric.GammaDeviance),
        ("tweedie_deviance", Metric.TweedieDeviance),
        ("mean_prediction", Metric.MeanPrediction),
        ("balance", Metric.Balance),
        ("mean_change", Metric.MeanChange),
        ("coverage", Metric.Coverage),
        ("share_above", Metric.ShareAbove),
    ];

    public static IEnumerable<string> All => Names.Select(entry => entry.Name);

    public static string Of(Metric metric) => Array.Find(Names, entry => entry.Metric == metric).Name;

    /// <summary>The metric of this name, in any letter case.</summary>
    public static Metric? Find(string name)
    {
        foreach ((string known, Metric metric) in Names)
        {
            if (known.Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                return metric;
            }
        }

        return null;
    }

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
