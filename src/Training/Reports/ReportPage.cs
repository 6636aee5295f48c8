using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;
using OxyPlot;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>The <c>report.html</c> of a job or an audit: one file that needs no script and no network.</summary>
internal static class ReportPage
{
    private const int MostRequirementsPlotted = 5;

    public static byte[] Of(JobResult result, IReadOnlyList<HistoryPoint> history)
    {
        Html html = Frame.Open(
            result.Method is null ? "audit" : "report", result.Data!, Verdict.Of(result), result is { Method: not null, Job: null });
        html.Warnings(Verdict.OtherWarnings(result));
        WriteRequirements(html, result);
        ComparisonSection.Write(html, result);
        if (result.Proxies is [_, ..] proxies)
        {
            ProxySection.Write(html, proxies);
        }

        ModelSection.Write(html, result);
        if (result.Calibration is { } calibration)
        {
            CalibrationSection.Write(html, calibration, result.Data!);
        }

        WriteCurves(html, result, history);
        return html.Close(result.Data!, Facts(result), result.Job, "distopt train job.json");
    }

    private static void WriteRequirements(Html html, JobResult result)
    {
        if (result.Requirements.Count == 0)
        {
            return;
        }

        html.Add($"<h2>Requirements</h2>");
        foreach (RequirementResult requirement in result.Requirements)
        {
            new RequirementCard(html, result, requirement).Write();
        }

        string intervals = result.Data! is not { Weight: null, Memberships: null }
            ? "Weighted rates have no exact intervals, so none are shown."
            : result.Data!.Entity is { } entity
                ? $"Rows that share a value of {entity} are not independent, so only a certificate's rows have intervals."
            : "Brackets and lines give each rate's exact 95% interval, taken on its own."
                + (result.Method is null ? "" : " On the training rows these flatter the model, which was fitted to them.");
        html.Add($"<p class=note>A dot is a counted value. The dashed line is the bound, and the shaded side fails it.");
        html.Add($"{intervals}</p>");
        if (result.Requirements.Any(requirement => requirement.Validation is not null))
        {
            html.Add($"<p class=note>A validation value estimates the rate on new rows, from training rows that the scoring model was");
            html.Add($"not fitted to. The chance allows for how far such an estimate may be off.</p>");
        }
    }

    private static void WriteCurves(Html html, JobResult result, IReadOnlyList<HistoryPoint> history)
    {
        if (history.Count < 2)
        {
            return;
        }

        html.Add($"<h2>How training went</h2>");
        html.Add($"<p class=note>The model is the best that was checked along the way, which need not be the last.");
        string aim = result.HoldsOn == HoldsOn.Training ? "" : "Training aims inside the bounds, to leave a margin for new rows.";
        html.Add($"{aim}</p>\n<div class=plots>");
        Figure("objective", result.Objective!.Name, Unit.Of(result.Objective), point => point.Objective, null);
        foreach ((int r, RequirementResult requirement) in result.Requirements.Take(MostRequirementsPlotted).Index())
        {
            var unit = Unit.Of(RequirementParser.Parse(requirement.Text));
            string caption = $"{requirement.Text} ({(unit == Unit.Points ? "in points; " : "")}the dashed line is the bound)";
            Figure(Invariant($"requirement{r}"), caption, unit, point => point.Requirements[r], requirement.Bound);
        }

        html.Add($"</div>");

        void Figure(string id, string caption, Unit unit, Func<HistoryPoint, double> value, double? bound)
        {
            Plot plot = new Plot("step", Unit.Plain, null, unit)
                .Line([(history[0].Step, bound), (history[^1].Step, bound)], Plot.Red, LineStyle.Dash)
                .Line(history.Select(point => ((double)point.Step, (double?)value(point))), Plot.Blue, LineStyle.Solid);
            html.Add($"<figure><figcaption>{caption}</figcaption>");
            html.AddTrusted(plot.ToSvg(id, 420, 240));
            html.Add($"</figure>");
        }
    }

    private static (string, string?)[] Facts(JobResult result) =>
    [
        ("DistOpt version", result.Version),
        ("Column of decisions", result.DecisionColumn),
        ("Method", result.Method is null ? null : Invariant($"{result.Method}, {result.Steps:N0} steps")),
        ("Seed", result.Seed is { } seed ? Invariant($"{seed}") : null),
        ("Rows", Frame.Rows(result.Data!, result.Method is null ? "audited" : "for training")),
        ("Certificate", result.Confidence is null ? null : $"Exact binomial limits, jointly at {Verdict.Level(result.Confidence)}"),
        ("To repeat", result is { Method: not null, Job: null } ? "See the sweep's report, in the folder above." : null),
        ("Fingerprint", result.Fingerprint),
        ("Model checksum", result.ModelChecksum),
    ];
}
