using DistOpt.Core.Results;

namespace DistOpt.Training.Reports;

/// <summary>What the report says of the columns that stand in for each group.</summary>
internal static class ProxySection
{
    public static void Write(Html html, IReadOnlyList<ProxyResult> proxies)
    {
        html.Add($"<h2>What stands in for a group</h2>");
        html.Add($"<p class=note>A model can meet a rule on groups through columns that hint at the group. Check that this is allowed");
        html.Add($"where it will be used. An AUC of 0.5 means that nothing is revealed, and 1 that the group can be read off.");
        html.Add($"The figures come from a sample of the training rows, and leave out what columns reveal only in combination.</p>");
        foreach (ProxyResult proxy in proxies)
        {
            html.Add($"<section class='card proxy'><h3><bdi>{proxy.Group}</bdi></h3>");
            html.Add($"<p>The model {(proxy.IsFeature ? "reads" : "does not read")} the group's own column.");
            html.Add($"The features reveal the group with an AUC of {proxy.Revealed:0.00}.");
            bool leans = proxy.Columns.Any(column => column.Lean is not null);
            if (proxy.Shift is { } shift)
            {
                string change = leans
                    ? $"{(shift > 0 ? "raise" : "lower")} its share of “{proxy.Class}” decisions by {Unit.Points.Show(Math.Abs(shift))}"
                    : $"hardly change its share of “{proxy.Class}” decisions";
                html.Add($"Relative to the other rows, the rules {change}.");
            }

            html.Add($"</p>");
            if (proxy.Columns.Count > 0)
            {
                WriteColumns(html, proxy.Columns, leans);
            }

            html.Add($"</section>");
        }
    }

    private static void WriteColumns(Html html, IReadOnlyList<ProxyColumn> columns, bool leans)
    {
        html.Add($"<table class='ruled proxies'><thead><tr><th scope=col>Column</th><th scope=col>AUC on its own</th>");
        html.Add($"<th scope=col>{(leans ? "Share of that change" : "")}</th></tr></thead><tbody>");
        foreach ((string name, double revealed, double? lean) in columns)
        {
            string share = lean is null ? "" : FormattableString.Invariant($"{Math.Round(100 * lean.Value) + 0.0:0}%");
            html.Add($"<tr><th scope=row><bdi>{name}</bdi></th><td>{revealed:0.00}</td><td>{share}</td></tr>");
        }

        html.Add($"</tbody></table>");
    }
}
