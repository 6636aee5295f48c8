using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using OxyPlot;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>A gap or ratio against the share of positive decisions, with its bound and the job's cut-offs.</summary>
internal static class CutoffPlot
{
    public static void Write(Html html, JobResult result, RequirementResult rule, IReadOnlyList<CurvePoint> curve)
    {
        Requirement requirement = RequirementParser.Parse(rule.Text);
        var unit = Unit.Of(requirement);
        double[] shares = [.. result.Requirements.Select(other => other.Cutoff).OfType<double>().Distinct()];
        string[] implied = [.. RequirementForms.AtCutoffs([requirement], shares).Skip(1).Select(other => other.Text)];
        RequirementResult[] cutoffs = [.. result.Requirements.Where(other => implied.Contains(other.Text))];
        Plot plot = new Plot("share decided positive", Unit.Percent, unit == Unit.Points ? "points" : null, unit)
            .Line([(curve[0].Share, rule.Bound), (curve[^1].Share, rule.Bound)], Plot.Red, LineStyle.Dash)
            .Line(curve.Select(point => (point.Share, (double?)point.Value)), Plot.Blue, LineStyle.Solid)
            .Line(cutoffs.Select(at => (at.Cutoff!.Value, at.Train?.Value)), Plot.Blue, LineStyle.None, MarkerType.Circle, "training")
            .Line(cutoffs.Select(at => (at.Cutoff!.Value, at.Test?.Value)), Plot.Amber, LineStyle.None, MarkerType.Square, "test");
        html.Add($"<figure class=watch><figcaption>As the cut-off moves, on the training rows. The dashed line is the bound, which is");
        html.Add($"claimed only at the marked cut-offs and at the model's own threshold.</figcaption>");
        int index = result.Requirements.TakeWhile(other => !ReferenceEquals(other, rule)).Count();
        html.AddTrusted(plot.ToSvg(Invariant($"cutoffs{index}"), 620, 280));
        html.Add($"</figure>");
    }
}
