using System.Runtime.CompilerServices;

namespace DistOpt.Data.Features;

/// <summary>
/// An increasing, piecewise linear map that a column goes through before it is standardised. It shortens the gaps to far values, such
/// as a code of 999999999 among ratios, and widens those that 32 bits would close. So the order of the values survives, and the
/// ordinary ones keep their precision. Beyond its knots the slope is 1.
/// </summary>
/// <param name="Knots">Ascending.</param>
/// <param name="Images">What each knot becomes.</param>
internal sealed record Rescaling(double[] Knots, double[] Images)
{
    // Heavy tails, such as those of incomes, stay under this ratio of the widest gap to the spread, and are left alone.
    private const double FarRatio = 100;

    // Values that differ by less than this share are one value with rounding errors, as 0.1 + 0.2 and 0.3 are.
    private const double RoundingShare = 2e-13;

    // As shares of the column's whole length: a gap of a few steps of a 32-bit float, and the width that such a gap is given.
    private const double NarrowShare = 1.0 / (1 << 21);
    private const double WidenedShare = 1.0 / (1 << 14);

    // Among thousands of continuous values, a few pairs meet in one float by chance.
    private const int ValuesPerCollision = 1000;

    /// <summary>Null if standardising alone keeps the values apart.</summary>
    /// <param name="sorted">A sample of the column, with its least and greatest values.</param>
    /// <param name="center">The column's mean.</param>
    /// <param name="scale">Its deviation.</param>
    [MethodImpl(Jit.Hot)]
    public static Rescaling? Fit(double[] sorted, double center, double scale)
    {
        (double[] starts, double[] ends) = (new double[sorted.Length], new double[sorted.Length]);
        (int gaps, int collisions, double widest) = (0, 0, 0);
        for (int i = 1; i < sorted.Length; i++)
        {
            (double from, double to) = (sorted[i - 1], sorted[i]);
            if (to - from > RoundingShare * Math.Abs(to))
            {
                (starts[gaps], ends[gaps], widest) = (from, to, Math.Max(widest, to - from));
                gaps++;
                collisions += (float)((from - center) / scale) == (float)((to - center) / scale) ? 1 : 0;
            }
        }

        // The spread is the length that the column would have if all its gaps were of the median width. The widest gap is far if
        // the median is small, which counting shows without a sort.
        int small = 0;
        for (int gap = 0; gap < gaps; gap++)
        {
            small += FarRatio * gaps * (ends[gap] - starts[gap]) < widest ? 1 : 0;
        }

        bool isNeeded = small > (gaps - 1) / 2 || collisions > gaps / ValuesPerCollision;
        return gaps >= 2 && isNeeded ? Resize([.. starts[..gaps].Zip(ends)]) : null;
    }

    public bool IsValid() => Knots.Length > 0 && Knots.Length == Images.Length && Knots.Concat(Images).All(double.IsFinite)
        && Enumerable.Range(1, Knots.Length - 1).All(i => Knots[i - 1] < Knots[i] && Images[i - 1] <= Images[i]);

    /// <summary>Values are halved here, so that no difference of two overflows.</summary>
    public double Apply(double value)
    {
        int found = Array.BinarySearch(Knots, value), segment = found < 0 ? ~found : found + 1, from = Math.Max(segment - 1, 0);
        return Images[from] + (((value * 0.5) - (Knots[from] * 0.5)) * TwiceTheSlope(segment));
    }

    /// <param name="segment">How many knots lie at or below the value.</param>
    public double TwiceTheSlope(int segment) => segment == 0 || segment == Knots.Length
        ? 2
        : Math.Min((Images[segment] - Images[segment - 1]) / ((Knots[segment] * 0.5) - (Knots[segment - 1] * 0.5)), double.MaxValue);

    // A wide gap keeps a margin of slope 1 at each end, for the values beside its ends that the sample lacks.
    private static Rescaling? Resize(List<(double From, double To)> gaps)
    {
        double[] widths = [.. gaps.Select(gap => gap.To - gap.From).Order()];
        double spread = widths[(widths.Length - 1) / 2] * widths.Length, length = widths.Sum(width => Math.Min(width, spread));
        (List<double> knots, List<double> images, double margin) = ([], [], spread / 4);
        foreach ((double from, double to) in gaps)
        {
            if (to - from > spread)
            {
                AddSegment(from + margin, to - margin, margin);
            }
            else if (to - from < NarrowShare * length)
            {
                AddSegment(from, to, WidenedShare * length);
            }
        }

        return images is [.., double last] && double.IsFinite(last) ? new Rescaling([.. knots], [.. images]) : null;

        void AddSegment(double from, double to, double width)
        {
            if (knots is [] || from > knots[^1])
            {
                images.Add(knots is [] ? 0 : images[^1] + (from - knots[^1]));
                knots.Add(from);
            }

            knots.Add(to);
            images.Add(images[^1] + width);
        }
    }
}
