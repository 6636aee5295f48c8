using DistOpt.Core.Kernels;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems.Sets;

namespace DistOpt.Core.Methods.Parts;

/// <summary>
/// Gives gradients by central differences, for an oracle that has values only: one more round for each coordinate.
/// </summary>
internal sealed class DifferencingOracle(IOracle values, double radius) : IOracle
{
    /// <summary>Whether the radius is multiplied by the size of a coordinate that is larger than 1.</summary>
    public bool IsRelative { get; init; }

    /// <summary>A box outside which the functions may be undefined. Near its faces the differences are one-sided.</summary>
    public Box? Bounds { get; init; }

    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        Query bare = query with { Weightings = [] };
        Reply reply = await values.AskAsync(bare, cancellation);
        double[][] gradients = [.. query.Weightings.Select(_ => new double[query.Point.Length])];
        long rows = reply.Rows;
        for (int i = 0; i < query.Point.Length && gradients.Length > 0; i++)
        {
            (double near, double far) = Offsets(query.Point, i);
            if (near == 0)
            {
                continue;
            }

            double[] first = [.. query.Point], second = [.. query.Point];
            first[i] += near;
            second[i] += far;
            Reply pair = await values.AskAsync(bare with { Point = first, Previous = second }, cancellation);
            rows += pair.Rows;
            if (far == -near)
            {
                Vectors.Blend(1, pair.Sums, -1, pair.PreviousSums);
            }
            else
            {
                // 2h·f′(x) ≈ 4·f(x + h) − f(x + 2h) − 3·f(x), which is also of second order.
                Vectors.Blend(4, pair.Sums, -1, pair.PreviousSums);
                Vectors.Blend(1, pair.Sums, -3, reply.Sums);
            }

            for (int k = 0; k < gradients.Length; k++)
            {
                gradients[k][i] = Vectors.Dot(query.Weightings[k], pair.Sums) / (2 * near);
            }
        }

        return reply with { Rows = rows, Gradients = gradients };
    }

    private (double Near, double Far) Offsets(double[] x, int i)
    {
        double step = IsRelative ? radius * Math.Max(Math.Abs(x[i]), 1) : radius;
        double above = Bounds?.Room(x, i, 1) ?? double.PositiveInfinity, below = Bounds?.Room(x, i, -1) ?? double.PositiveInfinity;
        if (Math.Min(above, below) > step)
        {
            return (step, -step);
        }

        step = Math.CopySign(Math.Min(step, Math.Max(above, below) / 3), above - below);
        return (step, 2 * step);
    }
}
