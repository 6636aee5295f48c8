using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// Huang and Lin's (14), with x = (w, P). Sum 0 is H = Σᵢⱼ Pᵢⱼ·|wᵀaᵢᵖ − wᵀaⱼᵘ|, and sum 1 the hinge loss. A mini-batch pairs
/// every sampled row of one group with every sampled row of the other.
/// </summary>
internal sealed class WassersteinShard(FairnessData data) : CohortShard(data.Linear, data.Cohorts)
{
    private readonly HingeLoss _hinge = new(data.Signs);
    private readonly int _rows = data.Protected.Rows.Length;
    private readonly int _columns = data.Unprotected.Rows.Length;
    private readonly Dictionary<int, int> _rowOf = Positions(data.Protected);
    private readonly Dictionary<int, int> _columnOf = Positions(data.Unprotected);

    public override int Sums => 2;

    protected override int Shared { get; } = data.Features;

    /// <summary>Starts from the weights given and the uniform plan.</summary>
    public PlainProblem Problem(double[] weights, double budget, double radius) => new(
        [.. weights, .. Enumerable.Repeat(1.0 / (_rows * _columns), _rows * _columns)],
        [budget],
        Rows,
        new ProductSet(new Balls(radius), Shared, new TransportPolytope(_rows, _columns)));

    protected override bool Reads(int sum, int cohort) => (sum == 1) == (cohort == 0);

    protected override void Tally(double[] x, Scored[] cohorts, double[] sums) =>
        (sums[0], sums[1]) = (Pair(x, cohorts[1], cohorts[2], 0, []), _hinge.Mean(cohorts[0]));

    protected override void Differentiate(double[] x, Scored[] cohorts, double[] weighting, double[] gradient)
    {
        _hinge.WriteSlopes(cohorts[0], weighting[1]);
        if (weighting[0] != 0)
        {
            Pair(x, cohorts[1], cohorts[2], weighting[0], gradient);
        }
    }

    private static Dictionary<int, int> Positions(Cohort cohort) =>
        cohort.Rows.Index().ToDictionary(row => row.Item, row => row.Index);

    // Returns H, and with a weight also adds its derivatives.
    [MethodImpl(Lanes.Hot)]
    private double Pair(double[] x, Scored first, Scored second, double weight, double[] gradient)
    {
        double scale = (double)_rows * _columns / Math.Max(first.Count * second.Count, 1), cost = 0;
        int[] columns = Array.ConvertAll(second.Rows.ToArray(), row => _columnOf[row]);
        Span<float> others = second.Scores;
        for (int i = 0; i < first.Count; i++)
        {
            int row = Shared + (_rowOf[first.Rows[i]] * _columns);
            float score = first.Scores[i];
            for (int j = 0; j < columns.Length; j++)
            {
                double difference = score - others[j], mass = x[row + columns[j]];
                cost += mass * Math.Abs(difference);
                if (weight != 0)
                {
                    gradient[row + columns[j]] += weight * scale * Math.Abs(difference);
                    float slope = (float)(Math.CopySign(scale, difference) * mass * weight);
                    first.Slopes[i] += slope;
                    second.Slopes[j] -= slope;
                }
            }
        }

        return scale * cost;
    }
}
