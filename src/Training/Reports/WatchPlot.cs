using System.Globalization;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using OxyPlot;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>A requirement's value over a log, with its band, its bound and any alarm.</summary>
internal static class WatchPlot
{
    public static void Write(Html html, JobResult result, RequirementResult rule, WatchResult watch)
    {
        PeriodResult[] periods = [.. watch.Periods.Where(period => period.Band is not null)];
        if (periods.Length == 0)
        {
            return;
        }

        var unit = Unit.Of(RequirementParser.Parse(rule.Text));
        (double first, double last) = (PositionOf(watch.Periods[0].To), PositionOf(watch.Periods[^1].To));
        double? alarm = watch.Alarm is null ? null : PositionOf(watch.Alarm.At);
        Plot plot = new Plot("", Unit.Plain, unit == Unit.Points ? "points" : null, unit)
            .Band(periods.Select(period => (PositionOf(period.To), period.Band!.Low, period.Band.High)), Plot.Blue)
            .Line([(Math.Min(first, alarm ?? first), rule.Bound), (last, rule.Bound)], Plot.Red, LineStyle.Dash)
            .Line(periods.Select(period => (PositionOf(period.To), period.Value)), Plot.Blue, LineStyle.Solid, MarkerType.Circle);
        if (alarm is { } at)
        {
            (double low, double high) = (periods.Min(period => period.Band!.Low), periods.Max(period => period.Band!.High));
            plot.Line([(at, Math.Min(low, rule.Bound)), (at, Math.Max(high, rule.Bound))], Plot.Amber, LineStyle.Solid, title: "alarm");
        }

        if (!IsNumber(watch.Periods[0].To, out _))
        {
            string format = last - first < 5 ? "MM-dd HH:mm" : "yyyy-MM-dd";
            plot.Across(days =>
                DateTime.UnixEpoch.AddDays(Math.Clamp(days, first - 1, last + 1)).ToString(format, CultureInfo.InvariantCulture));
        }

        html.Add($"<figure class=watch><figcaption>Over <bdi>{result.Over!.Column}</bdi>. Each dot ends a period, and");
        html.Add($"the band is about 95% for that period alone. The dashed line is the bound.");
        html.Add($"An alarm weighs all the rows since a change.</figcaption>");
        int index = result.Requirements.TakeWhile(other => !ReferenceEquals(other, rule)).Count();
        html.AddTrusted(plot.ToSvg(Invariant($"watch{index}"), 620, 280));
        html.Add($"</figure>");
    }

    private static bool IsNumber(string time, out double number) => double.TryParse(time, CultureInfo.InvariantCulture, out number);

    private static double PositionOf(string time) =>
        IsNumber(time, out double number) ? number : (DateTime.Parse(time, CultureInfo.InvariantCulture) - DateTime.UnixEpoch).TotalDays;
}
