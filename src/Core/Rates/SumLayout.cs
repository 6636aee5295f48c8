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
/// <item>For each cut-off, the positive decisions at its threshold.</item>
/// <item>Cross-entropy toward k: −ln p(k). Toward the stratum's own label it is the log loss, the only case whose value is
/// measured; toward any class it serves as a convex surrogate.</item>
/// <item>Hinge and sigmoid loss, if a quantity names them.</item>
/// <item>Where prices vary by row: the price of the row's mistake if it is made, with the mistake's probability as its surrogate;
/// and that price times the log loss, which serves only as a convex surrogate.</item>
/// </list>
/// Then come the cut-offs' thresholds, and the AUC if it is the objective. A regression has the sums of its
/// <see cref="RegressionLayout"/> instead.
/// </summary>
internal sealed class SumLayout
{
    private readonly int _crossEntropy;
    private readonly int _hinge;
    private readonly int _sigmoid;
    private readonly int _priced;
    private readonly int _thresholds;

    public SumLayout(StratumTable table, IReadOnlyList<Quantity> quantities, IEnumerable<double>? cutoffs = null)
    {
        Metric[] used = [.. quantities.Select(quantity => quantity.Metric)];
        Labels = [.. table.Strata.Select(stratum => stratum.Label)];
        Strata = Labels.Length;
        (Classes, Profiles) = (table.Classes.Count, table.Profiles);
        Cutoffs = [.. quantities.Select(quantity => quantity.Cutoff).OfType<double>().Union(cutoffs ?? []).Order()];
        if (Cutoffs is not [] && Classes != 2)
        {
            throw new InputException("A cut-off is a share of positive decisions, so it needs a label of two classes.");
        }

        if (table.Classes.Link is { } link)
        {
            Regression = new RegressionLayout(link, Strata, quantities);
            Count = _thresholds = Regression.Count;
            return;
        }

        HasLogLoss = used.Contains(Metric.LogLoss);
        HasHinge = used.Contains(Metric.HingeLoss);
        HasSigmoid = used.Contains(Metric.SigmoidLoss);
        HasAuc = used.Contains(Metric.Auc);
        HasPrices = used.Contains(Metric.Cost) && table.Keys.Costs is { VaryByRow: true };
        _crossEntropy = (Classes == 2 ? 1 + Cutoffs.Length : Classes) * Strata;
        _hinge = _crossEntropy + (Classes * Strata);
        _sigmoid = _hinge + (HasHinge ? Strata : 0);
        _priced = _sigmoid + (HasSigmoid ? Strata : 0);
        _thresholds = _priced + (HasPrices ? 2 * Strata : 0);
        Count = _thresholds + Cutoffs.Length + (HasAuc ? 1 : 0);
    }

    public int Strata { get; }

    public int Classes { get; }

    /// <inheritdoc cref="StratumTable.Profiles"/>
    public int Profiles { get; }

    /// <summary>The shares of positive decisions at which some requirements are counted, ascending.</summary>
    public double[] Cutoffs { get; }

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

    public static SumLayout For(
        StratumTable table, Objective objective, IEnumerable<Requirement> requirements, IEnumerable<double>? cutoffs = null) =>
        new(table, [objective.Quantity, .. requirements.Select(requirement => requirement.Quantity)], cutoffs);

    public bool IsLabelled(int stratum) => Labels[stratum] != Stratum.Unlabelled;

    /// <summary>Of two classes: 1 for a stratum of the second, -1 for one of the first, and 0 for one with no label.</summary>
    public int SignOf(int stratum) => IsLabelled(stratum) ? (2 * Labels[stratum]) - 1 : 0;

    /// <summary>With two classes, the sum of decisions for the second, whatever <paramref name="k"/> is.</summary>
    public int Decided(int stratum, int k) => Classes == 2 ? stratum : (k * Strata) + stratum;

    public int DecidedAt(int cutoff, int stratum) => ((1 + cutoff) * Strata) + stratum;

    /// <summary>Each shard adds its own threshold times its share of the rows, so the total is their mean.</summary>
    public int Threshold(int cutoff) => _thresholds + cutoff;

    /// <summary>The cut-offs' thresholds, from a model's sums over all the training rows.</summary>
    public float[] ThresholdsIn(double[] sums) => [.. Cutoffs.Select((_, cutoff) => (float)sums[Threshold(cutoff)])];

    public int CrossEntropy(int stratum, int k) => _crossEntropy + (k * Strata) + stratum;

    public int Hinge(int stratum) => _hinge + stratum;

    public int Sigmoid(int stratum) => _sigmoid + stratum;

    public int PricedMistakes(int stratum) => _priced + stratum;

    public int PricedLogLoss(int stratum) => _priced + Strata + stratum;

    /// <summary>The stratum that a sum is taken over; -1 for a threshold or the AUC, which are over all.</summary>
    public int StratumOf(int sum) => sum >= _thresholds ? -1 : sum % Strata;

    /// <summary>For each stratum, whether these sums need its rows; empty for all. A threshold needs all.</summary>
    public bool[] RowsFor(int[]? sums)
    {
        bool[] isNeeded = sums is null || Cutoffs is not [] ? [] : new bool[Strata];
        Array.ForEach(isNeeded is [] ? [] : sums!, sum => isNeeded[sum % Strata / Profiles * Profiles] = true);
        return isNeeded;
    }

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

    /// <summary>The sums of a system that decides one class for each stratum. With no scores, its losses and cut-offs are NaN.</summary>
    public double[] SumsOf(StratumCounts counts, Func<int, int> decision)
    {
        double[] sums = new double[Count];
        sums.AsSpan(Cutoffs is [] ? _crossEntropy : Strata).Fill(double.NaN);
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
