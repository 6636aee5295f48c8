using DistOpt.Core.Kernels;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Tests.Methods;

public class ProjectionTests
{
    [Fact]
    public void Boxes_and_balls_project_part_by_part()
    {
        var set = new ProductSet(new Box([0, double.NegativeInfinity], [1, 2]), 2, new Balls(5, 2));

        Assert.Equal([0, -9, 3, 4, 1, 1], Project(set, [-3, -9, 6, 8, 1, 1]));
    }

    [Theory]
    [InlineData(1, 1, 1)]
    [InlineData(4, 7, 1)]
    [InlineData(30, 30, 1e-4)]
    [InlineData(30, 30, 0.02)]
    [InlineData(20, 20, 100)]
    public void The_transport_projection_is_the_nearest_plan(int rows, int columns, double scale)
    {
        var set = new TransportPolytope(rows, columns);
        var draws = new CounterRng(2);
        double[] Random() => [.. Enumerable.Range(0, rows * columns).Select(_ => scale * draws.Normal())];
        double[] x = Random(), plan = Project(set, x);

        Assert.All(plan, mass => Assert.True(mass >= 0));
        Assert.All(plan.Chunk(columns), row => Assert.Equal(1.0 / rows, row.Sum(), 1e-9));
        Assert.All(
            plan.Index().GroupBy(cell => cell.Index % columns),
            column => Assert.Equal(1.0 / columns, column.Sum(cell => cell.Item), 1e-9));

        // The nearest point of a convex set is the one at an obtuse angle to all the others.
        Vectors.Blend(1, x, -1, plan);
        for (int trial = 0; trial < 10; trial++)
        {
            double[] other = Project(set, Random());
            Vectors.Blend(1, other, -1, plan);
            Assert.True(Vectors.Dot(x, other) <= 1e-8 * Math.Max(scale, 1));
        }
    }

    [Theory]
    [InlineData(1e6)]
    [InlineData(1e15)]
    public void Huge_entries_are_still_projected_to_a_plan(double scale)
    {
        var draws = new CounterRng(3);

        double[] plan = Project(new TransportPolytope(5, 8), [.. Enumerable.Range(0, 40).Select(_ => scale * draws.Normal())]);

        Assert.All(plan, mass => Assert.True(mass >= 0));
        Assert.All(plan.Chunk(8), row => Assert.Equal(1.0 / 5, row.Sum(), 1e-9));
        Assert.All(plan.Index().GroupBy(cell => cell.Index % 8), column => Assert.Equal(1.0 / 8, column.Sum(cell => cell.Item), 1e-9));
    }

    private static double[] Project(IFeasibleSet set, double[] x)
    {
        double[] nearest = [.. x];
        set.Project(nearest);
        return nearest;
    }
}
