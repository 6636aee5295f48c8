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
        html.Add($"<h2>Beside other models</h2>\n<table class=compared><thead><tr><th scope=col>Rows</th>");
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

        html.Add($"</tr></thead>");
        Measure(objective.Name, Better(objective.Maximize), Unit.Of(objective), null, model => CostWording.AsRate(model.Objective));
        if (auc is not null)
        {
            Measure("AUC", Better(isHigher: true), Unit.Plain, null, model => model.Auc);
        }

        foreach ((int r, RequirementResult rule) in result.Requirements.Index())
        {
            Measure(rule.Text, "", Unit.Of(RequirementParser.Parse(rule.Text)), rule.Bound, model => AsRate(model.Requirements[r]));
        }

        html.Add($"</table>");

        void Measure(string name, string note, Unit unit, double? bound, Func<BaselineResult, RateResult?> values)
        {
            html.Add($"<tbody><tr class=group><th colspan={models.Length + 1} scope=rowgroup>{name} <small>{note}</small></th></tr>");
            WriteParts(html, Array.ConvertAll(models, model => (unit, values(model), bound)));
            html.Add($"</tbody>");
        }

        static string Better(bool isHigher) => $"{(isHigher ? "higher" : "lower")} is better";

        static RateResult AsRate(RequirementResult rule) => new(rule.Text, rule.Train?.Value, rule.Validation?.Value, rule.Test?.Value);
    }

    /// <summary>A table's row for each part of the data. Those that speak of new rows come first.</summary>
    public static void WriteParts(Html html, params (Unit Unit, RateResult? Values, double? Bound)[] columns)
    {
        (string Name, Func<RateResult?, double?> Value)[] parts =
            [("Validation", rate => rate?.Validation), ("Test", rate => rate?.Test), ("Training", rate => rate?.Train)];
        foreach ((string name, Func<RateResult?, double?> value) in parts.Where(part => columns.Any(c => part.Value(c.Values) is not null)))
        {
            html.Add($"<tr><th scope=row>{name}</th>");
            foreach ((Unit unit, RateResult? values, double? bound) in columns)
            {
                html.Add($"<td>{(value(values) is { } number ? unit.Brief.Show(number, bound) : "–")}</td>");
            }

            html.Add($"</tr>");
        }
    }
}
