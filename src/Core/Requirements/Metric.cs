namespace DistOpt.Core.Requirements;

/// <summary>What is measured on a set of rows.</summary>
internal enum Metric
{
    PositiveRate,
    Error,
    Accuracy,
    TruePositiveRate,
    FalsePositiveRate,
    FalseNegativeRate,
    TrueNegativeRate,
    Precision,
    Churn,
    Regression,
    LogLoss,
    HingeLoss,
    SigmoidLoss,
    Auc,
    DecisionRate,
    BalancedAccuracy,
    F1,
    NegativePredictiveValue,
    FalseOmissionRate,
    FalseDiscoveryRate,
    Cost,
}

internal static class MetricKinds
{
    /// <summary>Whether it is a function of the scores, not a count of decisions.</summary>
    public static bool IsLoss(this Metric metric) => metric is Metric.LogLoss or Metric.HingeLoss or Metric.SigmoidLoss;

    /// <summary>Whether it is an amount in a unit of its own, rather than a share of rows.</summary>
    public static bool IsAmount(this Metric metric) => metric.IsLoss() || metric == Metric.Cost;

    public static bool NeedsLabels(this Metric metric) => metric is not (Metric.PositiveRate or Metric.DecisionRate or Metric.Churn);

    public static bool NeedsPositiveClass(this Metric metric) => metric.HasVariableDenominator() || metric
        is Metric.PositiveRate or Metric.Cost
        or Metric.TruePositiveRate or Metric.FalseNegativeRate or Metric.FalsePositiveRate or Metric.TrueNegativeRate;

    /// <summary>Whether the decisions enter its denominator too.</summary>
    public static bool HasVariableDenominator(this Metric metric) => metric
        is Metric.Precision or Metric.FalseDiscoveryRate or Metric.NegativePredictiveValue or Metric.FalseOmissionRate or Metric.F1;

    /// <summary>Null where neither direction is better, as for the positive rate.</summary>
    public static bool? HigherIsBetter(this Metric metric) => metric switch
    {
        Metric.PositiveRate or Metric.DecisionRate => null,
        Metric.Accuracy or Metric.BalancedAccuracy or Metric.TruePositiveRate or Metric.TrueNegativeRate => true,
        Metric.Precision or Metric.NegativePredictiveValue or Metric.F1 or Metric.Auc => true,
        _ => false,
    };
}
