using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>What the report says of the model itself: its kind and why it was chosen, its rates, and what it relies on.</summary>
internal static class ModelSection
{
    public static void Write(Html html, JobResult result)
    {
        if (result is not { Model: { } model, Objective: { } objective })
        {
            return;
        }

        html.Add($"<h2>The model</h2>\n<p>{Describe(model)}</p>");
        RateResult goal = CostWording.AsRate(objective);
        WriteRates(html, [.. (result.Rates ?? []).Prepend(goal).DistinctBy(rate => rate.Name)], result.Data!.Positive);
        if (model.Candidates is { } candidates)
        {
            WriteCandidates(html, model.Kind, candidates, objective);
        }

        if (result.Features is [_, ..] features)
        {
            WriteFeatures(html, features, model.Kind);
        }
    }

    private static string NameOf(string kind) => kind switch
    {
        "linear" => "A linear model",
        "mlp" => "A multilayer perceptron",
        "trees" => "Gradient-boosted trees",
        _ => $"A {kind} model",
    };

    private static string Describe(ModelResult model) => NameOf(model.Kind) + model switch
    {
        { Estimates: { } estimates } =>
            Invariant($", {estimates.Sum(estimate => estimate.Trees) + (model.CorrectionTrees ?? 0):N0} in all."),
        { L2: { } l2 } => Invariant($", with an L2 weight of {l2:#,0.###}."),
        _ => ".",
    };

    private static void WriteRates(Html html, RateResult[] rates, string? positive)
    {
        (string Name, Func<RateResult, double?> Value)[] parts =
            [("Training", rate => rate.Train), ("Validation", rate => rate.Validation), ("Test", rate => rate.Test)];
        parts = Array.FindAll(parts, part => rates.Any(rate => part.Value(rate) is not null));
        html.Add($"<table class='ruled measures'><thead><tr><th scope=col>Measure</th>");
        Array.ForEach(parts, part => html.Add($"<th scope=col>{part.Name}</th>"));
        html.Add($"</tr></thead><tbody>");
        foreach (RateResult rate in rates)
        {
            Quantity quantity = RequirementParser.ParseQuantity(rate.Name);
            html.Add($"<tr><th scope=row>{rate.Name} <small>{Wording.Of(quantity, positive)}</small></th>");
            Array.ForEach(parts, part => html.Add($"<td>{Unit.Of(quantity).Show(part.Value(rate))}</td>"));
            html.Add($"</tr>");
        }

        html.Add($"</tbody></table>");
    }

    private static void WriteCandidates(Html html, string chosen, IReadOnlyList<CandidateResult> candidates, ObjectiveResult objective)
    {
        (string loss, Unit unit) = Unit.Of(objective) == Unit.Amount ? ("mean loss", Unit.Amount) : ("log loss", Unit.Plain);
        html.Add($"<h3>Why this kind</h3>");
        html.Add($"<p class=note>The kinds are compared by their {loss} on held-out rows. A linear model has none if it is");
        html.Add($"worse even on its own rows. The worse kind is fitted only if the better misses the requirements, or is linear and");
        html.Add($"hardly better. Test rows had no part in the choice.</p>");
        html.Add($"<table class='ruled candidates'><thead><tr><th scope=col>Kind</th><th scope=col>Held-out {loss}</th>");
        html.Add($"<th scope=col>On the training rows</th><th scope=col>Validation {objective.Name}</th></tr></thead><tbody>");
        foreach (CandidateResult candidate in candidates)
        {
            html.Add($"<tr><th scope=row>{NameOf(candidate.Kind)} <b>{(candidate.Kind == chosen ? "(chosen)" : "")}</b></th>");
            html.Add($"<td>{unit.Show(candidate.LogLoss)}</td><td>");
            html.Badge(Tone.Plain, candidate.Met switch { true => "met", false => "missed", null => "not fitted" });
            html.Add($"</td><td>{(candidate.Met is null ? "" : Unit.Of(objective).Show(candidate.Validation))}</td></tr>");
        }

        html.Add($"</tbody></table>");
    }

    private static void WriteFeatures(Html html, IReadOnlyList<FeatureResult> features, string kind)
    {
        bool signed = features[0].Toward is not null;
        string measure = kind == "trees"
            ? "Each column's mean absolute Shapley value in a sample of"
            : $"Each feature's {(signed ? "weight" : "first-layer weights")} times its spread in";
        html.Add($"<h3>What weighs most</h3>");
        html.Add($"<p class=note>{measure} the training rows. This describes the model; it does not show causes.</p>");
        html.Add($"<table class='ruled features'><thead><tr><th scope=col>Feature</th>");
        html.Add($"<th scope=col class=left>{(signed ? "Points toward" : "")}</th>");
        html.Add($"<th scope=col>Influence</th><th scope=col class=left style='width:30%'>Against the strongest</th></tr></thead><tbody>");
        foreach ((string name, double influence, string? toward) in features)
        {
            html.Add($"<tr><th scope=row><bdi>{name}</bdi></th><td class=left><bdi>{(signed ? $"“{toward}”" : "")}</bdi></td>");
            double share = 100 * influence / features[0].Influence;
            html.Add($"<td>{influence:0.000}</td><td><svg class=strip role=img aria-label='{share:0}%'>");
            html.Add($"<rect class=bar width='{share}%' y=5 height=12 rx=2 /></svg></td></tr>");
        }

        html.Add($"</tbody></table>");
    }
}
