namespace DistOpt.Core.Problems.Sets;

/// <summary>lower ≤ x ≤ upper. Bounds may be infinite.</summary>
internal sealed class Box(double[] lower, double[] upper) : IFacedSet
{
    public int FaceCount => lower.Count(double.IsFinite) + upper.Count(double.IsFinite);

    /// <summary>How far coordinate <paramref name="i"/> can move in the direction of this sign.</summary>
    public double Room(double[] x, int i, double sign) => sign > 0 ? upper[i] - x[i] : x[i] - lower[i];

    public void Project(Span<double> x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = Math.Clamp(x[i], lower[i], upper[i]);
        }
    }

    public IEnumerable<(double Value, double[] Gradient)> Faces(double[] x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            foreach ((double bound, int sign) in new[] { (lower[i], -1), (upper[i], 1) })
            {
                if (double.IsFinite(bound))
                {
                    double[] gradient = new double[x.Length];
                    gradient[i] = sign;
                    yield return (sign * (x[i] - bound), gradient);
                }
            }
        }
    }
}
