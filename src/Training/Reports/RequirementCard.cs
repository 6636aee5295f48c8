using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;

namespace DistOpt.Training.Reports;

/// <summary>One requirement against its bound: on each part of the rows, then group by group.</summary>
internal sealed class RequirementCard(Html html, JobResult result, RequirementResult found)
{
    private const string BaseScore = "Base score";

    private readonly Requirement _requirement = RequirementParser.Parse(found.Text);
    private readonly RuleVerdict _verdict = RuleVerdict.Of(result, found);

    private readonly Part[] _parts =
    [
        .. new Part[]
        {
            new(result switch { { Over: not null } => "Whole log", { Method: null } => "Audited", _ => "Training" },
                "training", found.Train!),
            new("Validation", "validation", found.Validation!),
            new("Test", "test", found.Test!),
            new("Certification", "certification", found.Certification!),
            new(BaseScore, "training", Baseline(result, "base", found)!),
        }.Where(part => part.Values is not null),
    ];

    private double Most => _requirement.Quantity.Metric.IsAmount() ? double.MaxValue : 1;

    public void Write()
    {
        html.Add($"<section class=card><h3>{Wording.Of(_requirement, result.Data!.Positive)}</h3><code>{found.Text}</code>");
        WriteValues();
        WriteAdvice();
        if (found.Watch is { } watch)
        {
            WatchPlot.Write(html, result, found, watch);
        }

        if (found.Curve is { Count: > 1 } curve)
        {
            CutoffPlot.Write(html, result, found, curve);
        }

        if (found.Train!.Groups.Count > 0)
        {
            WriteGroups();
        }

        html.Add($"</section>");
    }

    // The rule as another model meets it on the training rows; null if the result has no such model.
    private static Measurement? Baseline(JobResult result, string name, RequirementResult rule) =>
        result.Baselines.FirstOrDefault(other => other.Name == name)?.Requirements.First(other => other.Text == rule.Text).Train;

    private void WriteValues()
    {
        var unit = Unit.Of(_requirement);
        IEnumerable<double?> values =
            _parts.SelectMany(part => (double?[])[part.Values.Value, part.Values.Interval?.Low, part.Values.Interval?.High]);
        var strip = Strip.Around(
            [.. values, found.Certificate?.Limit, found.Watch?.Alarm?.Value, _requirement.Aggregate == Aggregate.Gap ? 0 : null],
            found.Bound, _requirement.IsCap, _requirement.CanExceedOne() ? double.MaxValue : Most);
        string name = _requirement.Aggregate switch
        {
            Aggregate.Gap => "Gap",
            Aggregate.Ratio => "Ratio",
            Aggregate.Each => "Worst group",
            _ => "Value",
        };
        html.Add($"<table class=rates><thead><tr><th scope=col>Rows</th><th scope=col>{name}</th>");
        html.Add($"<th class=third scope=col>Verdict</th>");
        strip.Heading(html, unit);
        html.Add($"</tr></thead><tbody>");
        foreach ((string part, string style, Measurement measured) in _parts)
        {
            html.Add($"<tr><th scope=row>{part}</th>");
            WriteValue(unit.Show(measured.Value, found.Bound), unit, measured.Interval);
            (Tone tone, string word) = part == BaseScore ? (Tone.Plain, measured.Met ? "holds" : "fails") : Judge(measured);
            WriteVerdict(tone, word);
            strip.Cell(html, style, measured.Value, measured.Interval);
            html.Add($"</tr>");
        }

        WriteNewRows(strip, unit);
        if (found.Watch?.Alarm is { } alarm)
        {
            html.Add($"<tr class=new><th scope=row><b>In the lapse</b></th><td><b>{unit.Show(alarm.Value, found.Bound)}</b></td>");
            WriteVerdict(_verdict.Tone, _verdict.Word);
            strip.Cell(html, "test", alarm.Value, null);
            html.Add($"</tr>");
        }

        html.Add($"</tbody></table>");
    }

    // A miss is red only where it counts against the rule, and "holds" is green only where the rule's verdict is.
    private (Tone Tone, string Word) Judge(Measurement measured) => (measured.Met, _verdict.Tone) switch
    {
        (true, Tone.Good) => (Tone.Good, "holds"),
        (true, _) => (Tone.Plain, "holds"),
        (false, not Tone.Good) => (Tone.Bad, "fails"),
        _ when measured.Value is null || measured.Groups.Any(group => group.Value is null) => (Tone.Plain, "too few rows"),
        _ when result.Over is not null => (Tone.Plain, "no alarm"),
        _ => (Tone.Plain, result.HoldsOn == HoldsOn.Training ? "not claimed" : "within chance"),
    };

    private void WriteNewRows(Strip strip, Unit unit)
    {
        if (found is { Certificate: null, Chance: null } || (found.Certificate is null && result.HoldsOn == HoldsOn.Training))
        {
            return;
        }

        double? limit = Certificates.Printed(found);
        (string claim, string sureness) = found.Certificate is null ? (Verdict.Chance(found.Chance!.Value), "chance")
            : limit is null ? ("no limit", "")
            : ($"{(_requirement.IsCap ? "≤" : "≥")} {unit.Show(limit)}", $"at {Verdict.Level(result.Confidence)}");
        html.Add($"<tr class=new><th scope=row><b>New rows</b></th><td><b>{claim}</b> <small>{sureness}</small></td>");

        // A limit beyond the bound is proven. It is the bound that is not.
        bool isLooser = found is { Certificate: { Certified: false, Limit: not null }, Contradicted: not true };
        WriteVerdict(_verdict.Tone, isLooser ? "looser than the bound" : _verdict.Word);
        Interval? allowed = limit is not { } end ? null : _requirement.IsCap ? new(strip.Low, end) : new(end, strip.High);
        strip.Cell(html, "certification", null, allowed);
        html.Add($"</tr>");
    }

    private void WriteAdvice()
    {
        if (_verdict.Tone != Tone.Good)
        {
            html.Add($"<p>{_verdict.Sentences}</p>");
        }

        if (found.Price is { Binds: true })
        {
            html.Add($"<p><b>This rule binds.</b> {RuleVerdict.Gain(result, found)}</p>");
        }
        else if (found.Price is not null)
        {
            // Such a rule may still be active, or be kept by another. So the page does not say that it has room to spare.
            string effect = Baseline(result, "unconstrained", found) is { Met: false } ? " The model with no rules breaks it." : "";
            html.Add($"<p><b>Loosening this rule alone would gain next to nothing.</b>{effect}</p>");
        }
    }

    private void WriteGroups()
    {
        Dictionary<string, GroupResult>[] byName =
            Array.ConvertAll(_parts, part => part.Values.Groups.DistinctBy(group => group.Name).ToDictionary(group => group.Name));
        IEnumerable<double?> values = _parts.SelectMany(part => part.Values.Groups)
            .SelectMany(group => (double?[])[group.Value, group.Interval?.Low, group.Interval?.High]);
        var strip = Strip.Around(values, _requirement.Aggregate == Aggregate.Each ? found.Bound : null, _requirement.IsCap, Most);
        (string[] shown, string[] folded) = ShownGroups.Of(found);
        if (folded.Length == 0)
        {
            WriteGroups(shown, byName, strip);
            return;
        }

        html.Add($"<p class=note>Of {shown.Length + folded.Length} groups, these are the ones that decide a value above, the largest,");
        html.Add($"the lowest and the highest.</p>");
        WriteGroups(shown, byName, strip);
        html.Add($"<details><summary>The other {folded.Length} groups</summary>");
        WriteGroups(folded, byName, strip);
        html.Add($"</details>");
    }

    private void WriteGroups(string[] names, Dictionary<string, GroupResult>[] byName, Strip strip)
    {
        var unit = Unit.Of(_requirement.Quantity);
        html.Add($"<table class=rates><thead><tr><th scope=col>Group</th>");
        html.Add($"<th scope=col>{(unit == Unit.Percent ? "Share" : "Mean")}</th>");
        html.Add($"<th class=third scope=col>{Wording.Capital(Wording.Counted(_requirement.Quantity, result.Data!.Positive))}</th>");
        strip.Heading(html, unit);
        html.Add($"</tr></thead>");
        foreach (string name in names)
        {
            // With one part there is nothing to tell apart, and a group takes one line.
            html.Add($"<tbody>");
            if (_parts.Length > 1)
            {
                html.Add($"<tr class=group><th colspan=4 scope=rowgroup><bdi>{name}</bdi></th></tr>");
            }

            foreach ((Part part, Dictionary<string, GroupResult> groups) in _parts.Zip(byName))
            {
                GroupResult? group = groups.GetValueOrDefault(name);
                html.Add($"<tr><th scope=row><bdi>{(_parts.Length > 1 ? part.Name : name)}</bdi></th>");
                WriteValue(unit.Show(group?.Value, strip.Bound), unit, group?.Interval);
                html.Add($"<td>{group?.Rows ?? 0}</td>");
                strip.Cell(html, part.Style, group?.Value, group?.Interval);
                html.Add($"</tr>");
            }

            html.Add($"</tbody>");
        }

        html.Add($"</table>");
    }

    private void WriteValue(string value, Unit unit, Interval? interval) =>
        html.Add($"<td>{value} <small>{(interval is null ? "" : $"({unit.Range(interval.Low, interval.High)})")}</small></td>");

    private void WriteVerdict(Tone tone, string word)
    {
        html.Add($"<td>");
        html.Badge(tone, word);
        html.Add($"</td>");
    }

    private sealed record Part(string Name, string Style, Measurement Values);
}
