using System.Text;
using System.Text.Json;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>Good, bad or in between: a colour, always shown with a sign and a word.</summary>
internal sealed record Tone(string Style, string Sign)
{
    public static Tone Good { get; } = new("good", "✓");

    public static Tone Bad { get; } = new("bad", "✗");

    public static Tone Unsure { get; } = new("unsure", "⚠\uFE0E");
}

/// <summary>The parts that every report has.</summary>
internal static class Frame
{
    // The page runs nothing and fetches nothing, whatever it holds.
    private const string Policy =
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

    private static readonly string Style = ReadStyle();

    /// <summary>Starts a page, with its verdict first.</summary>
    public static Html Open(string kind, DataSummary data, Tone tone, string headline, IEnumerable<string> details)
    {
        string source = data.Files is [DataFile first, ..] ? $" in {first.Name}" : "";
        var html = new Html();
        html.AddTrusted($"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="{Policy}">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <link rel="icon" href="data:,">
            <style>{Style}</style>
            """);
        html.Add($"<title>{headline} · DistOpt</title>\n</head>\n<body>\n<main>");
        html.Add($"<p class=masthead><b>DistOpt {kind}</b> · decisions on <bdi>{data.Label}</bdi>{source}</p>");
        html.Add($"<section class='verdict {tone.Style}'><h1>{tone.Sign} {headline}</h1>");
        foreach (string detail in details)
        {
            html.Add($"<p>{detail}</p>");
        }

        html.Add($"</section>");
        return html;
    }

    public static void Badge(this Html html, Tone tone, string word) =>
        html.Add($"<span class='badge {tone.Style}'>{tone.Sign} {word}</span>");

    public static void Warnings(this Html html, IReadOnlyList<string> warnings)
    {
        if (warnings.Count > 0)
        {
            html.Add($"<h2>Warnings</h2>");
            html.List(warnings);
        }
    }

    public static string Rows(DataSummary data, string role) => Invariant($"{data.TrainRows:N0} {role}")
        + (data.TestRows > 0 ? Invariant($", {data.TestRows:N0} for testing") : "")
        + (data.CertificationRows is { } aside ? Invariant($", {aside:N0} set aside for the certificate") : "");

    /// <summary>Ends a page with all that is needed to repeat the work.</summary>
    public static byte[] Close(
        this Html html, DataSummary data, IEnumerable<(string Name, string? Value)> facts, JsonElement? job, string command)
    {
        html.Add($"<h2>For the record</h2>\n<dl>");
        foreach ((string name, string? value) in facts.Where(fact => fact.Value is not null))
        {
            html.Add($"<dt>{name}</dt><dd>{value}</dd>");
        }

        string positive = data.Positive is null ? "" : $"; the positive class is “{data.Positive}”";
        html.Add($"<dt>Label</dt><dd><bdi>{data.Label}</bdi>{positive}</dd>");
        if (data.Weight is not null)
        {
            html.Add($"<dt>Row weights</dt><dd>Every rate is weighted by <bdi>{data.Weight}</bdi>.</dd>");
        }

        foreach (DataFile file in data.Files)
        {
            html.Add($"<dt>{(file.Role == Split.TestName ? "Test file" : "Data file")}</dt>");
            html.Add($"<dd><bdi>{file.Name}</bdi> <code>{file.Hash}</code></dd>");
        }

        html.Add($"</dl>");
        html.List(data.Notes);
        if (job is { } recipe)
        {
            html.Add($"<p>To repeat the run, save this as <code>job.json</code> beside the data and run");
            html.Add($"<code>{command}</code>.</p>");
            html.Add($"<pre>{Indented(recipe)}</pre>");
        }

        html.Add($"<p class=signature><span>Reviewed by</span><span>Date</span></p>\n</main>\n</body>\n</html>");
        return html.ToBytes();
    }

    private static void List(this Html html, IReadOnlyList<string> items)
    {
        html.Add($"<ul>");
        foreach (string item in items)
        {
            html.Add($"<li>{item}</li>");
        }

        html.Add($"</ul>");
    }

    private static string Indented(JsonElement json)
    {
        using var bytes = new MemoryStream();
        using (var writer = new Utf8JsonWriter(bytes, JobWriter.Readable))
        {
            json.WriteTo(writer);
        }

        return Encoding.UTF8.GetString(bytes.ToArray());
    }

    private static string ReadStyle()
    {
        using var reader = new StreamReader(typeof(Frame).Assembly.GetManifestResourceStream("report.css")!);
        return reader.ReadToEnd();
    }
}
