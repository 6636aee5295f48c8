using System.Numerics.Tensors;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Rates;

/// <summary>
/// The sums that a table's shards measure: for each statistic, one per stratum, of row weight times the statistic.
/// <list type="bullet">
/// <item>Decided k: exactly, whether the decision is class k; its surrogate is the model's probability of k.
/// Of two classes only the second is stored.</item>
/// <item>Cross-entropy toward k: −ln p(k). Toward the stratum's own label it is the log loss, the only case whose value is
/// measured; toward any class it serves as a convex surrogate.</item>
/// <item>Hinge and sigmoid loss, if a quantity names them.</item>
/// <item>Where prices vary by row: the price of the row's mistake if it is made, with the mistake's probability as its surrogate;
/// and that price times the log loss, which serves only as a convex surrogate.</item>
/// </list>
/// If the objective is the AUC, one last sum holds it. A regression has the sums of its <see cref="RegressionLayout"/> instead.
/// </summary>
internal sealed class SumLayout
{
    private readonly int _crossEntropy;
    private readonly int _hinge;
    private readonly int _sigmoid;
    private readonly int _priced;

    public SumLayout(StratumTable table, IReadOnlyList<Quantity> quantities)
    {
        Metric[] used = [.. quantities.Select(quantity => quantity.Metric)];
        Labels = [.. table.Strata.Select(stratum => stratum.Label)];
        Strata = Labels.Length;
        Classes = table.Classes.Count;
        if (table.Classes.Link is { } link)
        {
            Regression = new RegressionLayout(link, Strata, quantities);
            Count = Regression.Count;
            return;
        }

        HasLogLoss = used.Contains(Metric.LogLoss);
        HasHinge = used.Contains(Metric.HingeLoss);
        HasSigmoid = used.Contains(Metric.SigmoidLoss);
        HasAuc = used.Contains(Metric.Auc);
        HasPrices = used.Contains(Metric.Cost) && table.Keys.Costs is { VaryByRow: true };
        _crossEntropy = (Classes == 2 ? 1 : Classes) * Strata;
        _hinge = _crossEntropy + (Classes * Strata);
        _sigmoid = _hinge + (HasHinge ? Strata : 0);
        _priced = _sigmoid + (HasSigmoid ? Strata : 0);
        Count = _priced + (HasPrices ? 2 * Strata : 0) + (HasAuc ? 1 : 0);
    }

    public int Strata { get; }

    public int Classes { get; }

    /// <summary>Each stratum's class, or <see cref="Stratum.Unlabelled"/>.</summary>
    public int[] Labels { get; }

    public int Count { get; }

    /// <summary>Null where the label names classes.</summary>
    public RegressionLayout? Regression { get; }

    public bool HasLogLoss { get; }

    public bool HasHinge { get; }

    public bool HasSigmoid { get; }

    public bool HasAuc { get; }

    public bool HasPrices { get; }

    public int Auc => Count - 1;

    public static SumLayout For(StratumTable table, Objective objective, IEnumerable<Requirement> requirements) =>
        new(table, [objective.Quantity, .. requirements.Select(requirement => requirement.Quantity)]);

    public bool IsLabelled(int stratum) => Labels[stratum] != Stratum.Unlabelled;

    /// <summary>Of two classes: 1 for a stratum of the second, -1 for one of the first, and 0 for one with no label.</summary>
    public int SignOf(int stratum) => IsLabelled(stratum) ? (2 * Labels[stratum]) - 1 : 0;

    /// <summary>With two classes, the sum of decisions for the second, whatever <paramref name="k"/> is.</summary>
    public int Decided(int stratum, int k) => Classes == 2 ? stratum : (k * Strata) + stratum;

    public int CrossEntropy(int stratum, int k) => _crossEntropy + (k * Strata) + stratum;

    public int Hinge(int stratum) => _hinge + stratum;

    public int Sigmoid(int stratum) => _sigmoid + stratum;

    public int PricedMistakes(int stratum) => _priced + stratum;

    public int PricedLogLoss(int stratum) => _priced + Strata + stratum;

    /// <summary>The stratum that a sum is taken over; -1 for the AUC, which is over all.</summary>
    public int StratumOf(int sum) => HasAuc && sum == Auc ? -1 : sum % Strata;

    public bool IsCount(int sum) =>
        Regression is null ? sum < _crossEntropy : Regression.TermOf(sum).Statistic.Metric is Metric.Coverage or Metric.ShareAbove;

    /// <summary>Whether these are the sums of one decision for every row.</summary>
    public bool DecidesAlike(ReadOnlySpan<double> sums, StratumCounts counts)
    {
        double total = counts.Weights.Sum();
        for (int start = 0; start < _crossEntropy; start += Strata)
        {
            double share = TensorPrimitives.Sum(sums.Slice(start, Strata)) / total;
            if (share is > 1e-9 and < 1 - 1e-9)
            {
                return false;
            }
        }

        return Regression is null;
    }

    /// <summary>Moves estimated sums to the nearest values that rows could have.</summary>
    public void Clamp(double[] sums, StratumCounts counts)
    {
        for (int sum = 0; sum < Count; sum++)
        {
            double most = IsCount(sum) ? counts.Weights[sum % Strata] : HasAuc && sum == Auc ? 1 : double.PositiveInfinity;
            bool isSigned = Regression?.TermOf(sum) is ({ Metric: Metric.MeanPrediction or Metric.Balance }, not 2);
            sums[sum] = isSigned ? sums[sum] : Math.Clamp(sums[sum], 0, most);
        }
    }

    /// <summary>The sums of a system that decides one class for each stratum. It has no scores, so its losses are NaN.</summary>
    public double[] SumsOf(StratumCounts counts, Func<int, int> decision)
    {
        double[] sums = new double[Count];
        sums.AsSpan(_crossEntropy).Fill(double.NaN);
        for (int stratum = 0; Regression is null && stratum < Strata; stratum++)
        {
            int k = decision(stratum);
            sums[Decided(stratum, k)] = Classes == 2 && k == 0 ? 0 : counts.Weights[stratum];
            if (HasPrices)
            {
                sums[PricedMistakes(stratum)] = k == Labels[stratum] ? 0 : counts.Prices![stratum];
            }
        }

        return sums;
    }
}
