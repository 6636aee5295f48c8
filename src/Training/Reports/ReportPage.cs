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
        (Tone tone, string headline, string summary) = Headline(result);
        if (tone == Tone.Good && result.WarningCodes.Contains(ResultWarnings.NearlyConstantCode))
        {
            (tone, headline) = (Tone.Unsure, $"{headline}, but nearly everyone gets the same answer");
        }

        string[] details = [summary, .. Verdict.Details(result, NotCertified), .. Cost(result)];
        Html html = Frame.Open(result.Method is null ? "audit" : "report", result.Data!, tone, headline, details);
        html.Warnings(result.Warnings);
        WriteRequirements(html, result);
        WriteComparison(html, result);
        ModelSection.Write(html, result);
        if (result.Calibration is { } calibration)
        {
            CalibrationSection.Write(html, calibration, result.Data!);
        }

        WriteCurves(html, result, history);
        return html.Close(result.Data!, Facts(result), result.Job, "distopt train job.json");
    }

    public static Quantity QuantityOf(ObjectiveResult objective) => RequirementParser.ParseQuantity(objective.Name);

    public static Unit UnitOf(ObjectiveResult objective) => Unit.Of(QuantityOf(objective));

    private static (Tone Tone, string Headline, string Summary) Headline(JobResult result)
    {
        string[] misses = [.. result.Requirements.Where(found => found.Train?.Met != true).Select(found => found.Text)];
        (int count, int missed) = (result.Requirements.Count, misses.Length);
        string subject = result.Method is null ? "The audited system" : "The model";
        string all = count == 1 ? "its requirement" : count == 2 ? "both requirements" : $"all {count} requirements";
        string counted = Invariant(
            $"Its decisions were counted on {result.Data!.TrainRows:N0} {(result.Method is null ? "" : "training ")}rows");
        string tested = result.Data.CertificationRows is { } aside
            ? Invariant($"{counted}, then checked once on {aside:N0} rows that it never saw")
            : counted;
        string level = Verdict.Level(result.Confidence);
        return result switch
        {
            { Requirements: [] } => (Tone.Good, "There are no requirements to meet", $"{counted}."),
            { Status: JobStatus.Missed } =>
                (Tone.Bad, $"{subject} misses {(count == 1 ? all : $"{missed} of its {count} requirements")}",
                    $"{counted}. Missed: {string.Join("; ", misses)}."),
            { Status: JobStatus.Uncertified } => (Tone.Unsure, $"{subject} meets {all} here, but is not certified for new rows",
                $"{tested}. That is not enough to be {level} confident of new rows."),
            { Confidence: not null } => (Tone.Good, $"{subject} meets {all} and is certified for new rows",
                $"{tested}. With {level} confidence, every requirement also holds in the population that the rows came from."),
            _ when result.Requirements.Any(requirement => requirement.Test is { Met: false }) =>
                (Tone.Unsure, $"{subject} meets {all} on the training rows, but not on the test rows",
                    $"{counted}. No certificate for new rows was asked for."),
            _ when result.WarningCodes.Contains(ResultWarnings.MissedOnValidationCode) =>
                (Tone.Unsure, $"{subject} meets {all} on the training rows, but is likely to fail on new rows",
                    $"{counted}. A validation value misses its bound by more than chance."),
            _ => (Tone.Good, $"{subject} meets {all}", $"{counted}. No certificate for new rows was asked for."),
        };
    }

    private static string NotCertified(RequirementResult requirement) =>
        $"Not certified: {requirement.Text}. What it would take is said below.";

    private static IEnumerable<string> Cost(JobResult result)
    {
        if (result.Objective is { Train: not null } objective)
        {
            Unit unit = UnitOf(objective);
            double? free = result.Baselines.FirstOrDefault(baseline => baseline.Name == "unconstrained")?.Objective.Train;
            yield return Wording.Capital(Wording.Of(QuantityOf(objective), result.Data!.Positive))
                + $" is {unit.Show(objective.Train)}"
                + (free is null ? "." : $", against {unit.Show(free)} for a model with no requirements.")
                + (objective.Validation is null ? "" : $" On new rows, expect about {unit.Show(objective.Validation)}.");
        }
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

        string intervals = result.Data!.Weight is not null ? "Weighted rates have no exact intervals, so none are shown."
            : result.Data.Entity is { } entity
                ? $"Rows that share a value of {entity} are not independent, so only a certificate's rows have intervals."
            : "Brackets and lines give each rate's exact 95% interval, taken on its own."
                + (result.Method is null ? "" : " On the training rows these flatter the model, which was fitted to them.");
        html.Add($"<p class=note>A dot is a counted value. The dashed line is the bound, and the shaded side fails it.");
        html.Add($"{intervals}</p>");
        if (result.Requirements.Any(requirement => requirement.Validation is not null))
        {
            html.Add($"<p class=note>A validation value estimates the rate on new rows, from training rows that the scoring model was");
            html.Add($"not fitted to. It is no guarantee, and may miss a bound slightly by chance.</p>");
        }
    }

    private static void WriteComparison(Html html, JobResult result)
    {
        if (result is not { Baselines: [_, ..], Objective: { } objective })
        {
            return;
        }

        BaselineResult[] models = [new("ours", "", objective, result.Requirements), .. result.Baselines];
        html.Add($"<h2>Beside other models</h2>\n<p class=note>On the training rows.</p>");
        html.Add($"<div class=scrolls><table class=ruled><thead><tr><th scope=col>Measure</th>");
        foreach (BaselineResult model in models)
        {
            string name = model.Name switch
            {
                "ours" => "This model",
                "uncertified" => "With no margin for the certificate",
                "unconstrained" => "With no rules",
                _ => Wording.Capital(model.Description),
            };
            html.Add($"<th scope=col>{name}</th>");
        }

        Unit unit = UnitOf(objective);
        html.Add($"</tr></thead><tbody><tr>");
        html.Add($"<th scope=row>{objective.Name} <small>{(objective.Maximize ? "higher" : "lower")} is better</small></th>");
        foreach (BaselineResult model in models)
        {
            html.Add($"<td>{unit.Show(model.Objective.Train)}");
            html.Add($"<small>{(model.Objective.Test is { } test ? $"test {unit.Show(test)}" : "")}</small></td>");
        }

        foreach ((int r, RequirementResult requirement) in result.Requirements.Index())
        {
            unit = Unit.Of(RequirementParser.Parse(requirement.Text));
            html.Add($"</tr><tr><th scope=row>{requirement.Text}</th>");
            foreach (Measurement train in models.Select(model => model.Requirements[r].Train!))
            {
                html.Add($"<td>{unit.Show(train.Value, requirement.Bound)}<br>");
                html.Badge(train.Met ? Tone.Good : Tone.Bad, train.Met ? "holds" : "fails");
                html.Add($"</td>");
            }
        }

        html.Add($"</tr></tbody></table></div>");
    }

    private static void WriteCurves(Html html, JobResult result, IReadOnlyList<HistoryPoint> history)
    {
        if (history.Count < 2)
        {
            return;
        }

        html.Add($"<h2>How training went</h2>");
        html.Add($"<p class=note>The model is the best that was checked along the way, which need not be the last.");
        string aim = result.Confidence is null ? "" : "Training aims inside the bounds, to leave a margin for the certificate.";
        html.Add($"{aim}</p>\n<div class=plots>");
        Figure("objective", result.Objective!.Name, UnitOf(result.Objective), point => point.Objective, null);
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
        ("Certificate", result.Confidence is null ? null : $"Clopper-Pearson, jointly at {Verdict.Level(result.Confidence)}"),
        ("To repeat", result is { Method: not null, Job: null } ? "See the sweep's report, in the folder above." : null),
        ("Fingerprint", result.Fingerprint),
        ("Model checksum", result.ModelChecksum),
    ];
}
