using DistOpt.Core.Results;
using OxyPlot;

namespace DistOpt.Training.Reports;

/// <summary>The report's reliability diagram, and its table of calibration by group.</summary>
internal static class CalibrationSection
{
    private const int MostGroupsShown = 12;

    public static void Write(Html html, CalibrationResult calibration, DataSummary data)
    {
        Unit unit = data.Classes is [] ? Unit.Amount : Unit.Percent;
        WriteHeading(html, data);

        double most = calibration.Bins.Max(bin => Math.Max(bin.Predicted, bin.Observed));
        double least = Math.Min(calibration.Bins.Min(bin => Math.Min(bin.Predicted, bin.Observed)), 0);
        Plot plot = new Plot("predicted", unit, "observed", unit)
            .Line([(least, least), (most, most)], Plot.Red, LineStyle.Dash)
            .Line(calibration.Bins.Select(bin => (bin.Predicted, (double?)bin.Observed)), Plot.Blue, LineStyle.Solid, MarkerType.Circle);
        html.Add($"<figure><figcaption>Each dot is a tenth of the rows. The dashed line is perfect calibration.</figcaption>");
        html.AddTrusted(plot.ToSvg("calibration", 620, 300));
        html.Add($"</figure>");

        // Of many groups, the largest come first: chance dominates the others.
        GroupCalibration[] groups = calibration.Groups.Count <= MostGroupsShown
            ? [.. calibration.Groups]
            : [.. calibration.Groups.OrderByDescending(group => group.Rows)];
        WriteTable(html, unit, [calibration.Overall, .. groups.Take(MostGroupsShown)]);
        if (groups.Length > MostGroupsShown)
        {
            html.Add($"<details><summary>The {groups.Length - MostGroupsShown} smaller groups</summary>");
            WriteTable(html, unit, groups[MostGroupsShown..]);
            html.Add($"</details>");
        }

        html.Add($"<p class=note>The calibration error is the mean distance between predicted and observed, over ten bins of a group's");
        html.Add($"rows.{(unit == Unit.Amount ? "" : " Chance alone gives up to 4 points on 1,000 rows, and 13 on 100.")}</p>");
    }

    private static void WriteHeading(Html html, DataSummary data)
    {
        if (data.Classes is [])
        {
            html.Add($"<h2>Predicted against actual</h2>");
            html.Add($"<p class=note>The mean prediction against the mean label, on training rows that the scoring model was not fitted");
            html.Add($"to. A median or another quantile is not meant to match the mean.</p>");
            return;
        }

        string subject = data.Classes.Count == 2 ? $"of “{data.Classes[1]}”" : "that the decision is right";
        html.Add($"<h2>Calibration</h2>");
        html.Add($"<p class=note>The probability {subject} that <code>predict --probabilities</code> gives, against what happened,");
        html.Add($"on validation scores. One curve was fitted to all these rows, so a group may still be over- or underrated.</p>");
    }

    private static void WriteTable(Html html, Unit unit, IEnumerable<GroupCalibration> groups)
    {
        html.Add($"<table class='ruled calibration'><thead><tr><th scope=col>Group</th><th scope=col>Rows sampled</th>");
        html.Add($"<th scope=col>Predicted</th><th scope=col>Observed</th>");
        html.Add($"<th scope=col>{(unit == Unit.Amount ? "Error" : "Error, in points")}</th></tr></thead><tbody>");
        foreach (GroupCalibration group in groups)
        {
            html.Add($"<tr><th scope=row><bdi>{group.Name}</bdi></th><td>{group.Rows}</td><td>{unit.Show(group.Predicted)}</td>");
            html.Add($"<td>{unit.Show(group.Observed)}</td><td>{(unit with { Suffix = "" }).Show(group.Error)}</td></tr>");
        }

        html.Add($"</tbody></table>");
    }
}
