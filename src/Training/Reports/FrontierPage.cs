using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;
using OxyPlot;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>The <c>report.html</c> of a sweep, and its plot.</summary>
internal static class FrontierPage
{
    public static byte[] Of(FrontierResult frontier)
    {
        Requirement swept = RequirementParser.Parse(frontier.Requirement);
        (Unit across, Unit up) = (Unit.Of(swept), ReportPage.UnitOf(frontier.Unconstrained));
        int met = frontier.Points.Count(point => point.Status == JobStatus.Met);
        string done = frontier.Confidence is null ? "met" : "certified";
        Html html = Frame.Open(
            "frontier",
            frontier.Data,
            met == frontier.Points.Count ? Tone.Good : met > 0 ? Tone.Unsure : Tone.Bad,
            Invariant($"{met} of {frontier.Points.Count} bounds {done}{(frontier.Confidence is null ? " on the training rows" : "")}"),
            Summary(frontier, swept, across, up));
        html.Warnings(frontier.Warnings);

        html.Add($"<h2>What each bound costs</h2>");
        html.Add($"<figure><figcaption>{frontier.Unconstrained.Name} against the bound on {swept.Subject()}</figcaption>");
        html.AddTrusted(Svg(frontier));
        html.Add($"</figure>\n<div class=scrolls><table class=ruled><thead><tr><th scope=col>Bound</th><th scope=col>Reached</th>");
        html.Add($"<th scope=col>{frontier.Unconstrained.Name}</th><th scope=col>Verdict</th></tr></thead><tbody>");
        foreach (FrontierPoint point in frontier.Points)
        {
            html.Add($"<tr><th scope=row><a href='{point.Folder}/{JobOutputs.Report}'>{across.Exact(point.Bound)}</a></th>");
            html.Add($"<td>{across.Show(point.Value, point.Bound)} <small>{OnTest(across, point.TestValue)}</small></td>");
            html.Add($"<td>{(point.Objective is null ? "–" : up.Show(point.Objective.Train))}");
            html.Add($"<small>{OnTest(up, point.Objective?.Test)}</small></td><td>");
            (Tone tone, string word) = point.Status switch
            {
                JobStatus.Met => (Tone.Good, done),
                JobStatus.Uncertified => (Tone.Unsure, "not certified"),
                _ => (Tone.Bad, "missed"),
            };
            html.Badge(tone, word);
            html.Add($"</td></tr>");
        }

        html.Add($"<tr><th scope=row>No rules</th><td>{across.Show(frontier.UnconstrainedValue)}</td>");
        html.Add($"<td>{up.Show(frontier.Unconstrained.Train)} <small>{OnTest(up, frontier.Unconstrained.Test)}</small></td>");
        html.Add($"<td></td></tr></tbody></table></div>");
        html.Add($"<p class=note>Values are on the training rows unless marked.");
        html.Add($"Each bound links to the report beside its model.</p>");
        string bounds = string.Join(',', frontier.Points.Select(point => Unit.Plain.Exact(point.Bound)));
        return html.Close(
            frontier.Data,
            [
                ("DistOpt version", frontier.Version),
                ("Seed", Invariant($"{frontier.Seed}")),
                ("Rows", Frame.Rows(frontier.Data, "for training")),
            ],
            frontier.Job,
            Invariant($"distopt frontier job.json --requirement {frontier.RequirementNumber} --bounds {bounds}"));
    }

    public static string Svg(FrontierResult frontier)
    {
        IReadOnlyList<FrontierPoint> points = frontier.Points;
        var across = Unit.Of(RequirementParser.Parse(frontier.Requirement));
        double? free = frontier.Unconstrained.Train;
        string objective = MetricNames.Of(ReportPage.QuantityOf(frontier.Unconstrained).Metric);
        string bound = across == Unit.Points ? "bound, in points" : "bound";
        Plot plot = new Plot(bound, across, objective, ReportPage.UnitOf(frontier.Unconstrained))
            .Line(Curve(values => values.Train), Plot.Blue, LineStyle.Solid, MarkerType.Circle, "training");
        if (frontier.Data.TestRows > 0)
        {
            plot.Line(Curve(values => values.Test), Plot.Amber, LineStyle.Dot, MarkerType.Triangle, "test");
        }

        return plot.Line([(points[0].Bound, free), (points[^1].Bound, free)], OxyColors.Gray, LineStyle.Dash, title: "no rules")
            .ToSvg("frontier", 520, 330);

        IEnumerable<(double, double?)> Curve(Func<ObjectiveResult, double?> part) =>
            points.Select(point => (point.Bound, point.Objective is null ? null : part(point.Objective)));
    }

    private static IEnumerable<string> Summary(FrontierResult frontier, Requirement swept, Unit across, Unit up)
    {
        yield return "A model was trained for each bound on this rule. As the job states it: "
            + $"{Wording.Of(swept, frontier.Data.Positive)}.";
        if (frontier.Points.Where(point => point.Objective is not null).ToArray() is [FrontierPoint first, .., FrontierPoint last])
        {
            yield return Wording.Capital(Wording.Of(ReportPage.QuantityOf(frontier.Unconstrained), frontier.Data.Positive))
                + $" goes from {up.Show(first.Objective!.Train)} at a bound of {across.Exact(first.Bound)} "
                + $"to {up.Show(last.Objective!.Train)} at {across.Exact(last.Bound)}. "
                + $"With no requirements it is {up.Show(frontier.Unconstrained.Train)}.";
        }

        if (frontier.Confidence is not null)
        {
            yield return $"The certificates hold together with {Verdict.Level(frontier.Confidence)} confidence, so any one may "
                + $"be chosen. {Certificates.Assumption}";
        }
    }

    private static string OnTest(Unit unit, double? value) => value is null ? "" : $"test {unit.Show(value)}";
}
