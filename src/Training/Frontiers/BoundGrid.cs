using DistOpt.Core.Requirements;

namespace DistOpt.Training.Frontiers;

/// <summary>The bounds to sweep when the user names none.</summary>
internal static class BoundGrid
{
    private const int MostSteps = 8;

    /// <summary>
    /// The job's own bound, one tighter, and round numbers up to where the rule stops binding. If it does not bind, they lie
    /// on the tight side of the unconstrained model's value instead.
    /// </summary>
    public static double[] For(Requirement requirement, double? unconstrained)
    {
        if (requirement.Quantity.Metric.IsMeanOfAmounts() && requirement.Aggregate != Aggregate.Ratio)
        {
            return ForAmount(requirement, unconstrained ?? requirement.Bound);
        }

        // Floors are mirrored into caps: a room of 0 is the tightest there is.
        double RoomOf(double bound) => requirement.IsCap ? bound : Math.Max(1 - bound, 0);
        double own = RoomOf(requirement.Bound), free = unconstrained is { } value ? RoomOf(value) : 2 * own;
        double low = free > own ? own : free / 4, high = Math.Max(free, low + 0.004);
        double step = StepOver(high - low);
        IEnumerable<double> rooms = Enumerable.Range(1, MostSteps)
            .Select(k => step * (Math.Floor((low / step) + 1e-9) + k))
            .Where(room => room < high + step);
        bool isBounded = !requirement.IsCap || !requirement.CanExceedOne();
        return [.. rooms.Append(own - Math.Min(step, own / 2))
            .Select(room => isBounded ? Math.Min(room, 1) : room)
            .Select(room => Math.Round(requirement.IsCap ? room : 1 - room, 9))
            .Append(requirement.Bound)];
    }

    // An amount has no ideal value, so they lie between the job's own bound and the unconstrained model's value.
    private static double[] ForAmount(Requirement requirement, double free)
    {
        (double low, double high) = (Math.Min(requirement.Bound, free), Math.Max(requirement.Bound, free));
        double step = high > low ? StepOver(high - low) : 0;
        return [.. Enumerable.Range(1, step > 0 ? MostSteps : 0)
            .Select(k => (double)((decimal)step * ((decimal)Math.Floor(low / step) + k)))
            .Where(bound => bound < high + step)
            .Append(requirement.Bound)];
    }

    private static double StepOver(double range)
    {
        double least = range / (MostSteps - 1), power = Math.Pow(10, Math.Floor(Math.Log10(least)));
        return power * ((double[])[1, 2, 2.5, 5, 10]).First(factor => factor * power >= least);
    }
}
