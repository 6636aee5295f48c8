using DistOpt.Core.Results;

namespace DistOpt.Training.Reports;

/// <summary>A value and its interval on a line in a table's cell. The rows of a table share one, so they read as a chart.</summary>
/// <param name="Low">The value at the left end.</param>
/// <param name="High">The value at the right end.</param>
/// <param name="Bound">Where to draw a bound, if anywhere.</param>
/// <param name="IsCap">Whether what lies beyond the bound is on its right.</param>
internal sealed record Strip(double Low, double High, double? Bound, bool IsCap)
{
    /// <summary>One with round ends and room for all the values.</summary>
    public static Strip Around(IEnumerable<double?> values, double? bound, bool isCap, double most)
    {
        double[] all = [.. values.Append(bound).OfType<double>().DefaultIfEmpty()];
        double span = Math.Max(all.Max() - all.Min(), Math.Max(0.1 * all.Max(), 0.001));
        double step = Math.Pow(10, Math.Floor(Math.Log10(span / 2)));
        double low = step * Math.Floor((all.Min() - (0.1 * span)) / step);
        double high = step * Math.Ceiling((all.Max() + (0.1 * span)) / step);
        return new Strip(all.Min() < 0 ? low : Math.Max(low, 0), Math.Min(high, most), bound, isCap);
    }

    public void Heading(Html html, Unit unit)
    {
        html.Add($"<th class=drawn scope=col><span class=ends><span>{unit.Brief.Exact(Low)}</span>");
        html.Add($"<span>{unit.Brief.Exact(High)}</span></span></th>");
    }

    public void Cell(Html html, string style, double? value, Interval? interval)
    {
        html.Add($"<td class=drawn><svg class='strip {style}' aria-hidden=true>");
        if (Bound is { } bound)
        {
            (double from, double to) = IsCap ? (At(bound), 100) : (0.0, At(bound));
            html.Add($"<rect class=beyond x='{from}%' width='{to - from}%' y=-3 height=28 />");
            html.Add($"<line class=bound x1='{At(bound)}%' x2='{At(bound)}%' y1=-3 y2=25 />");
        }

        html.Add($"<line class=axis x2='100%' y1=11 y2=11 />");
        if (interval is not null)
        {
            html.Add($"<line class=interval x1='{At(interval.Low)}%' x2='{At(interval.High)}%' y1=11 y2=11 />");
        }

        if (value is { } number)
        {
            html.Add($"<circle cx='{At(number)}%' cy=11 r=4.5 />");
        }

        html.Add($"</svg></td>");
    }

    private double At(double value) => 100 * Math.Clamp((value - Low) / (High - Low), 0, 1);
}
