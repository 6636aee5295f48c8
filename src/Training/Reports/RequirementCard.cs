using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Results;

namespace DistOpt.Training.Reports;

/// <summary>One requirement against its bound: on each part of the rows, then group by group.</summary>
internal sealed class RequirementCard(Html html, JobResult result, RequirementResult found)
{
    private const int GroupsAtEachEnd = 4;

    private readonly Requirement _requirement = RequirementParser.Parse(found.Text);

    private readonly Part[] _parts =
    [
        .. new Part[]
        {
            new(result.Method is null ? "Audited" : "Training", "training", found.Train!),
            new("Validation", "validation", found.Validation!),
            new("Test", "test", found.Test!),
            new("Certification", "certification", found.Certification!),
        }.Where(part => part.Values is not null),
    ];

    private double Most => _requirement.Quantity.Metric.IsAmount() ? double.MaxValue : 1;

    public void Write()
    {
        html.Add($"<section class=card><h3>{Wording.Of(_requirement, result.Data!.Positive)}</h3><code>{found.Text}</code>");
        WriteValues();
        WriteCertificate();
        WritePrice();
        if (found.Train!.Groups.Count > 0)
        {
            WriteGroups();
        }

        html.Add($"</section>");
    }

    private void WriteValues()
    {
        var unit = Unit.Of(_requirement);
        IEnumerable<double?> values =
            _parts.SelectMany(part => (double?[])[part.Values.Value, part.Values.Interval?.Low, part.Values.Interval?.High]);
        var strip = Strip.Around(
            [.. values, found.Certificate?.Limit, _requirement.Aggregate == Aggregate.Gap ? 0 : null],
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
            WriteVerdict(measured.Met ? Tone.Good : Tone.Bad, measured.Met ? "holds" : "fails");
            strip.Cell(html, style, measured.Value, measured.Interval);
            html.Add($"</tr>");
        }

        if (found.Certificate is { } certificate)
        {
            string side = _requirement.IsCap ? "≤" : "≥";
            string limit = certificate.Limit is null ? "unknown" : $"{side} {unit.Show(Certificates.Printed(found))}";
            html.Add($"<tr><th scope=row><b>New rows</b></th><td><b>{limit}</b></td>");
            WriteVerdict(certificate.Certified ? Tone.Good : Tone.Unsure, certificate.Certified ? "certified" : "unproven");
            Interval? allowed =
                certificate.Limit is not { } end ? null : _requirement.IsCap ? new(strip.Low, end) : new(end, strip.High);
            strip.Cell(html, "certification", null, allowed);
            html.Add($"</tr>");
        }

        html.Add($"</tbody></table>");
    }

    private void WriteCertificate()
    {
        if (found.Certificate is { Certified: false } certificate)
        {
            html.Add($"<p><b>Not certified.</b> {certificate.Reason}</p>");
        }
    }

    private void WritePrice()
    {
        if (found.Price is { Binds: true } price)
        {
            string step = Unit.Of(_requirement).Difference.Exact(price.Loosening);
            string gain = ReportPage.UnitOf(result.Objective!).Difference.Show(price.Gain);
            html.Add($"<p><b>This rule binds.</b> Loosening it by {step} would improve {result.Objective!.Name} by");
            html.Add($"{price.Qualifier} {gain}.</p>");
        }
        else if (found.Price is not null)
        {
            html.Add($"<p><b>This rule does not bind.</b> Loosening it alone would gain next to nothing.</p>");
        }
    }

    private void WriteGroups()
    {
        Dictionary<string, GroupResult>[] byName =
            Array.ConvertAll(_parts, part => part.Values.Groups.DistinctBy(group => group.Name).ToDictionary(group => group.Name));
        string[] names = [.. byName.SelectMany(groups => groups.Keys).Distinct()];
        IEnumerable<double?> values = _parts.SelectMany(part => part.Values.Groups)
            .SelectMany(group => (double?[])[group.Value, group.Interval?.Low, group.Interval?.High]);
        var strip = Strip.Around(values, _requirement.Aggregate == Aggregate.Each ? found.Bound : null, _requirement.IsCap, Most);
        if (names.Length <= 3 * GroupsAtEachEnd)
        {
            WriteGroups(names, byName, strip);
            return;
        }

        // Of many groups, those at the ends decide the verdict. An undefined rate sorts first.
        names = [.. names.OrderBy(name => byName[0].GetValueOrDefault(name)?.Value)];
        html.Add($"<p class=note>Of {names.Length} groups, these are the {GroupsAtEachEnd} lowest and the");
        html.Add($"{GroupsAtEachEnd} highest.</p>");
        WriteGroups([.. names[..GroupsAtEachEnd], .. names[^GroupsAtEachEnd..]], byName, strip);
        html.Add($"<details><summary>The {names.Length - (2 * GroupsAtEachEnd)} groups between them</summary>");
        WriteGroups(names[GroupsAtEachEnd..^GroupsAtEachEnd], byName, strip);
        html.Add($"</details>");
    }

    private void WriteGroups(string[] names, Dictionary<string, GroupResult>[] byName, Strip strip)
    {
        var unit = Unit.Of(_requirement.Quantity);
        html.Add($"<table class=rates><thead><tr><th scope=col>Group</th>");
        html.Add($"<th scope=col>{(unit == Unit.Percent ? "Share" : "Mean")}</th>");
        html.Add($"<th class=third scope=col>Rows</th>");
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
