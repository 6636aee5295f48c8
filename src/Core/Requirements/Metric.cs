namespace DistOpt.Core.Requirements;

/// <summary>What is measured on a set of rows.</summary>
internal enum Metric
{
    PositiveRate,
    DecisionRate,
    Error,
    Accuracy,
    BalancedAccuracy,
    TruePositiveRate,
    FalsePositiveRate,
    FalseNegativeRate,
    TrueNegativeRate,
    Precision,
    FalseDiscoveryRate,
    NegativePredictiveValue,
    FalseOmissionRate,
    F1,
    Cost,
    Churn,
    Regression,
    LogLoss,
    HingeLoss,
    SigmoidLoss,
    Auc,

    // Those of a regression come last, and its losses first among them.
    Rmse,
    Mae,
    Pinball,
    PoissonDeviance,
    GammaDeviance,
    TweedieDeviance,
    MeanPrediction,
    Balance,
    MeanChange,
    Coverage,
    ShareAbove,
}

internal static class MetricKinds
{
    /// <summary>Whether it is a function of the scores, not a count of decisions.</summary>
    public static bool IsLoss(this Metric metric) =>
        metric is Metric.LogLoss or Metric.HingeLoss or Metric.SigmoidLoss or (>= Metric.Rmse and <= Metric.TweedieDeviance);

    public static bool IsOfRegression(this Metric metric) => metric >= Metric.Rmse;

    /// <summary>Whether it depends on a classifier's threshold.</summary>
    public static bool CountsDecisions(this Metric metric) => !metric.IsLoss() && !metric.IsOfRegression() && metric != Metric.Auc;

    /// <summary>Whether it is a regression's measure that counts no rows.</summary>
    public static bool IsMeanOfAmounts(this Metric metric) => metric is >= Metric.Rmse and < Metric.Coverage;

    public static bool IsDeviance(this Metric metric) => metric is >= Metric.PoissonDeviance and <= Metric.TweedieDeviance;

    public static bool IsQuantileLoss(this Metric metric) => metric is Metric.Mae or Metric.Pinball;

    /// <summary>Whether it is an amount in a unit of its own, rather than a share of rows.</summary>
    public static bool IsAmount(this Metric metric) => metric.IsLoss() || metric == Metric.Cost || metric.IsMeanOfAmounts();

    public static bool NeedsLabels(this Metric metric) => metric is not
        (Metric.PositiveRate or Metric.DecisionRate or Metric.Churn or Metric.MeanPrediction or Metric.MeanChange or Metric.ShareAbove);

    public static bool NeedsPositiveClass(this Metric metric) => metric.HasVariableDenominator() || metric
        is Metric.PositiveRate or Metric.Cost
        or Metric.TruePositiveRate or Metric.FalseNegativeRate or Metric.FalsePositiveRate or Metric.TrueNegativeRate;

    /// <summary>Whether the decisions enter its denominator too.</summary>
    public static bool HasVariableDenominator(this Metric metric) => metric
        is Metric.Precision or Metric.FalseDiscoveryRate or Metric.NegativePredictiveValue or Metric.FalseOmissionRate or Metric.F1;

    /// <summary>Null where neither direction is better, as for the positive rate.</summary>
    public static bool? HigherIsBetter(this Metric metric) => metric switch
    {
        Metric.PositiveRate or Metric.DecisionRate or >= Metric.MeanPrediction => null,
        Metric.Accuracy or Metric.BalancedAccuracy or Metric.TruePositiveRate or Metric.TrueNegativeRate => true,
        Metric.Precision or Metric.NegativePredictiveValue or Metric.F1 or Metric.Auc => true,
        _ => false,
    };
}
