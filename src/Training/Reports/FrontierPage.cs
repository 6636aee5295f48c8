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
        Html html = Frame.Open("frontier", frontier.Data, FrontierVerdict.Of(frontier));
        html.Warnings(frontier.Warnings);
        html.Add($"<h2>What each bound costs</h2>");
        html.Add($"<figure><figcaption>{frontier.Unconstrained.Name} against the bound on {swept.Subject()}</figcaption>");
        html.AddTrusted(Svg(frontier));
        html.Add($"</figure>");
        WriteTable(html, frontier, swept);
        html.Add($"<h2>Each bound</h2>");
        foreach (FrontierPoint point in frontier.Points)
        {
            AnswerResult answer = FrontierVerdict.Of(point);
            html.Add($"<section class='card point'><h3>At {Unit.Of(swept).Exact(point.Bound)}. {answer.Headline}</h3>");
            html.Paragraphs(answer.Lines);
            html.Add($"<p><a href='{point.Folder}/{JobOutputs.Report}'>Its report</a> ·");
            html.Add($"<a href='{point.Folder}/{JobOutputs.Model}'>{point.Folder}/{JobOutputs.Model}</a></p></section>");
        }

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
        Quantity goal = RequirementParser.ParseQuantity(frontier.Unconstrained.Name);
        string bound = across == Unit.Points ? "bound, in points" : "bound";
        Plot plot = new Plot(bound, across, MetricNames.Of(goal.Metric), Unit.Of(goal))
            .Line(Curve(values => values.Train), Plot.Blue, LineStyle.Solid, MarkerType.Circle, "training")
            .Line(Curve(values => values.Validation), Plot.Teal, LineStyle.Solid, MarkerType.Square, "validation")
            .Line(Curve(values => values.Test), Plot.Amber, LineStyle.Dot, MarkerType.Triangle, "test");
        double? free = CostWording.HasYardstick(goal) ? frontier.Unconstrained.Validation ?? frontier.Unconstrained.Train : null;
        string title = frontier.Unconstrained.Validation is null ? "no rules, training" : "no rules";
        return plot.Line([(points[0].Bound, free), (points[^1].Bound, free)], OxyColors.Gray, LineStyle.Dash, title: title)
            .ToSvg("frontier", 620, 350);

        IEnumerable<(double, double?)> Curve(Func<ObjectiveResult, double?> part) =>
            points.Select(point => (point.Bound, point.Objective is null ? null : part(point.Objective)));
    }

    private static void WriteTable(Html html, FrontierResult frontier, Requirement swept)
    {
        (Unit across, ObjectiveResult free) = (Unit.Of(swept), frontier.Unconstrained);
        html.Add($"<table class=compared><thead><tr><th scope=col>Rows</th><th scope=col>Value</th>");
        html.Add($"<th scope=col>{free.Name}</th></tr></thead>");
        foreach (FrontierPoint point in frontier.Points)
        {
            html.Add($"<tbody><tr class=group><th colspan=3 scope=rowgroup>");
            html.Add($"<a href='{point.Folder}/{JobOutputs.Report}'>{across.Exact(point.Bound)}</a>");
            bool isCertified = point.Status == JobStatus.Met && frontier.Confidence is not null;
            html.Badge(FrontierVerdict.Of(point).Tone, isCertified ? "certified" : point.Status.ToString().ToLowerInvariant());
            string sureness = point.Limit is not null ? $"limit {across.Show(point.Limit)}"
                : point is { Chance: { } chance, Status: not JobStatus.Missed } ? $"chance {Verdict.Chance(chance)}"
                : "";
            html.Add($"<small>{sureness}</small></th></tr>");
            WriteValues(new RateResult("", point.Value, point.ValidationValue, point.TestValue), point.Bound, point.Objective);
        }

        if (CostWording.HasYardstick(RequirementParser.ParseQuantity(free.Name)))
        {
            html.Add($"<tbody><tr class=group><th colspan=3 scope=rowgroup>No rules</th></tr>");
            WriteValues(new RateResult("", frontier.UnconstrainedValue, null, null), null, free);
        }

        html.Add($"</table>");

        void WriteValues(RateResult values, double? bound, ObjectiveResult? objective)
        {
            RateResult? achieved = objective is null ? null : CostWording.AsRate(objective);
            ComparisonSection.WriteParts(html, (across, values, bound), (Unit.Of(free), achieved, null));
            html.Add($"</tbody>");
        }
    }
}
