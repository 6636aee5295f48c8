using DistOpt.Core.Oracles;
using DistOpt.Experiments.Problems;
using static DistOpt.Experiments.MethodConfig;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// Huang and Lin's §6.2, with exact subgradients. Both groups are cut to one size, since the plan has its square.
/// </summary>
internal static class WassersteinExperiment
{
    private const int MostInGroup = 100;
    private const long Steps = 2_000;

    public static Instance On(FairnessData whole, CancellationToken cancellation)
    {
        int size = Math.Min(MostInGroup, Math.Min(whole.Protected.Rows.Length, whole.Unprotected.Rows.Length));
        Cohort Cut(Cohort group) =>
            group with { Rows = [.. Enumerable.Range(0, size).Select(i => group.Rows[i * group.Rows.Length / size])] };
        FairnessData data = whole with { Protected = Cut(whole.Protected), Unprotected = Cut(whole.Unprotected) };
        var budget = LossBudget.Fit(data, cancellation);
        var shard = new WassersteinShard(data);

        // For groups of one size the best plan pairs the sorted scores.
        double Distance(double[] x) =>
            data.Scores(data.Protected, x).Order().Zip(data.Scores(data.Unprotected, x).Order(), (a, b) => Math.Abs(a - b))
                .Average();
        string[] sizes = Each("step", 0.002, 0.02);
        MethodConfig[] configs =
        [
            new("switching", "static", Steps, "", Cross(sizes, Each("epsilon", 1e-5, 0))),
            new("switching", "diminishing", Steps, "decay=sqrt", Cross(Each("step", 0.05, 0.15), Each("epsilon", 1e-4, 0))),
            new("proximal", "switching", Steps, "", Cross(sizes, Each("rho_hat", 0.01, 0.1))),
            new("proximal", "conex", Steps, "inner=conex rho_hat=0.01",
                Cross(Each("step", 0.01, 0.05), Each("dual_step", 1, 50))),
            new("conex", "", Steps, "decay=sqrt", Cross(Each("step", 0.01, 0.05), Each("dual_step", 1, 50))),
        ];
        return new Instance("", shard.Problem(budget.Start, budget.Budget, budget.Radius), new LocalOracle([shard]), configs)
        {
            Note = FormattableString.Invariant(
                $"{budget.Note} Groups of {size}; their distance at the start is {Distance(budget.Start):F4}."),
            Moduli = (Math.Sqrt(2 * size * data.Modulus), 0),
            StationarityPasses = 50,
            Figures = x => [("sorted-score distance", Distance(x))],
        };
    }
}
