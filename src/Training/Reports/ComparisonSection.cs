using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;

namespace DistOpt.Training.Reports;

/// <summary>The report's table of the model beside its baselines.</summary>
internal static class ComparisonSection
{
    public static void Write(Html html, JobResult result)
    {
        if (result is not { Baselines: [_, ..], Objective: { } objective })
        {
            return;
        }

        RateResult? auc = result.Rates?.FirstOrDefault(rate => rate.Name == "auc" && rate.Name != objective.Name);
        BaselineResult[] models = [new("ours", "", objective, result.Requirements) { Auc = auc }, .. CostWording.Baselines(result)];
        html.Add($"<h2>Beside other models</h2>\n<table class='ruled compared'><thead><tr><th scope=col>Measure</th>");
        foreach (BaselineResult model in models)
        {
            string name = model.Name switch
            {
                "ours" => "This model",
                "uncertified" => "With no margin",
                "unconstrained" => "With no rules",
                _ => Wording.Capital(model.Description),
            };
            html.Add($"<th scope=col>{name}</th>");
        }

        html.Add($"</tr></thead><tbody>");
        Row(objective.Name, objective.Maximize, Unit.Of(objective), model => CostWording.AsRate(model.Objective));
        if (auc is not null)
        {
            Row("AUC", isMaximized: true, Unit.Plain, model => model.Auc);
        }

        foreach ((int r, RequirementResult rule) in result.Requirements.Index())
        {
            html.Add($"<tr><th scope=row>{rule.Text}</th>");
            foreach (RequirementResult found in models.Select(model => model.Requirements[r]))
            {
                var values = new RateResult(rule.Text, found.Train?.Value, found.Validation?.Value, found.Test?.Value);
                Cell(html, Unit.Of(RequirementParser.Parse(rule.Text)), values, rule.Bound);
            }

            html.Add($"</tr>");
        }

        html.Add($"</tbody></table>");

        void Row(string name, bool isMaximized, Unit unit, Func<BaselineResult, RateResult?> values)
        {
            html.Add($"<tr><th scope=row>{name} <small>{(isMaximized ? "higher" : "lower")} is better</small></th>");
            Array.ForEach(models, model => Cell(html, unit, values(model)));
            html.Add($"</tr>");
        }
    }

    /// <summary>A value on each part of the rows. The one that says most about new rows comes first, and largest.</summary>
    public static void Cell(Html html, Unit unit, RateResult? values, double? bound = null)
    {
        (string Name, double? Value)[] parts = [("validation", values?.Validation), ("test", values?.Test), ("training", values?.Train)];
        parts = Array.FindAll(parts, part => part.Value is not null);
        html.Add($"<td>{(parts is [] ? "–" : unit.Show(parts[0].Value, bound))}");
        foreach ((int i, (string name, double? value)) in parts.Index())
        {
            html.Add($"<small>{(i == 0 ? $"on {name} rows" : $"{name} {unit.Show(value, bound)}")}</small>");
        }

        html.Add($"</td>");
    }
}
