using System.Text.Json;
using System.Text.Json.Nodes;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using static System.FormattableString;

namespace DistOpt.Training.Reports;

/// <summary>The parts that every report has.</summary>
internal static class Frame
{
    // The page runs nothing and fetches nothing, whatever it holds.
    private const string Policy =
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

    private static readonly string Style = ReadStyle();

    /// <summary>Starts a page, with its verdict first.</summary>
    /// <param name="kind">What the page is, in a word.</param>
    /// <param name="data">What was read.</param>
    /// <param name="answer">The verdict.</param>
    /// <param name="isPartOfSweep">Whether the folder above holds a sweep's page, to link back to.</param>
    public static Html Open(string kind, DataSummary data, AnswerResult answer, bool isPartOfSweep = false)
    {
        string source = data.Files is [DataFile first, ..] ? $" in {first.Name}" : "";
        string subject = data.Label == DataSpec.NoLabel ? "" : " on ";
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
        html.Add($"<title>{answer.Headline} · DistOpt</title>\n</head>\n<body>\n<main>");
        html.Add($"<p class=masthead><b>DistOpt {kind}</b> · decisions{subject}<bdi>{data.Label}</bdi>{source}");
        html.Add($"· <time>{Invariant($"{DateTime.UtcNow:yyyy-MM-dd}")}</time>");
        if (isPartOfSweep)
        {
            html.Add($"· <a href='../report.html'>All bounds</a>");
        }

        html.Add($"</p>\n<section class='verdict {StyleOf(answer.Tone)}'><h1>{SignOf(answer.Tone)}{answer.Headline}</h1>");
        html.Paragraphs(answer.Lines);
        html.Add($"</section>");
        return html;
    }

    public static void Paragraphs(this Html html, IEnumerable<string> lines)
    {
        foreach (string line in lines)
        {
            html.Add($"<p>{line}</p>");
        }
    }

    public static void Badge(this Html html, Tone tone, string word) =>
        html.Add($"<span class='badge {StyleOf(tone)}'>{SignOf(tone)}{word}</span>");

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

        string label = data.Label == DataSpec.NoLabel ? "None was read" : data.Label;
        html.Add($"<dt>Label</dt><dd><bdi>{label}</bdi>{(data.Positive is null ? "" : $"; the positive class is “{data.Positive}”")}</dd>");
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
            html.Add($"<pre>{JsonObject.Create(recipe)!.ToReadable()}</pre>");
        }

        html.Add($"<p class=signature><span>Reviewed by</span><span>Date</span></p>\n</main>\n</body>\n</html>");
        return html.ToBytes();
    }

    private static string StyleOf(Tone tone) => tone.ToString().ToLowerInvariant();

    private static string SignOf(Tone tone) => tone switch
    {
        Tone.Good => "✓\u00A0",
        Tone.Bad => "✗\u00A0",
        Tone.Unsure => "⚠\uFE0E\u00A0",
        _ => "",
    };

    private static void List(this Html html, IReadOnlyList<string> items)
    {
        html.Add($"<ul>");
        foreach (string item in items)
        {
            html.Add($"<li>{item}</li>");
        }

        html.Add($"</ul>");
    }

    private static string ReadStyle()
    {
        using var reader = new StreamReader(typeof(Frame).Assembly.GetManifestResourceStream("report.css")!);
        return reader.ReadToEnd();
    }
}
