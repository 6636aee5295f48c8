using DistOpt.Core.Rates;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Trees.Heads;

/// <summary>
/// The head of a tree model is fitted to each stratum twice: first with the final ensembles' estimates, which have seen its rows,
/// and then with the estimates of the ensembles that held them out. This maps the job's sums and rates to the two halves.
/// </summary>
internal sealed class HeadLayout(SumLayout job)
{
    public SumLayout Sums { get; } = job.Doubled();

    /// <summary>The held-out rows are scaled to stand for all of their stratum, so both halves have the same counts.</summary>
    public static StratumCounts Doubled(StratumCounts counts) =>
        new([.. counts.Rows, .. counts.Rows], [.. counts.Weights, .. counts.Weights])
        {
            Prices = counts.Prices is { } prices ? [.. prices, .. prices] : null,
        };

    public GroupRates OnSeen(GroupRates rates) => rates.Transform(forms => forms.Moved(sum => Place(sum, 0)));

    public GroupRates OnHeldOut(GroupRates rates) => rates.Transform(forms => forms.Moved(sum => Place(sum, 1)));

    public double[] Seen(double[] sums) => Half(sums, 0);

    public double[] HeldOut(double[] sums) => Half(sums, 1);

    private double[] Half(double[] sums, int half)
    {
        double[] picked = new double[job.Count];
        for (int sum = 0; sum < picked.Length; sum++)
        {
            picked[sum] = sums[Place(sum, half)];
        }

        return picked;
    }

    // There is one AUC, over whichever rows are measured.
    private int Place(int sum, int half) => job.HasAuc && sum == job.Auc ? Sums.Auc : sum + (((sum / job.Strata) + half) * job.Strata);
}
