namespace DistOpt.Experiments.Problems;

/// <summary>Sum 0 is the hinge loss Φ; then comes the groups' signed gap at each threshold.</summary>
internal sealed class FairnessShard(FairnessData data, float[] thresholds) : CohortShard(data.Linear, data.Cohorts)
{
    private readonly HingeLoss _hinge = new(data.Signs);
    private readonly RateGaps _gaps = new(thresholds);

    public override int Sums => 1 + _gaps.Count;

    protected override int Shared { get; } = data.Features;

    protected override bool Reads(int sum, int cohort) => (sum == 0) == (cohort == 0);

    protected override void Tally(double[] x, Scored[] cohorts, double[] sums)
    {
        sums[0] = _hinge.Mean(cohorts[0]);
        _gaps.Tally(cohorts[1], cohorts[2], sums.AsSpan(1));
    }

    protected override void Differentiate(double[] x, Scored[] cohorts, double[] weighting, double[] gradient)
    {
        _hinge.WriteSlopes(cohorts[0], weighting[0]);
        _gaps.AddSlopes(cohorts[1], cohorts[2], weighting.AsSpan(1));
    }
}
