using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DistOpt.Core;

namespace DistOpt.Operations.Tests;

public sealed class TelemetryTests(SharedCluster shared)
{
    [Fact]
    public async Task The_alert_rules_pass_their_tests()
    {
        Assert.Contains("SUCCESS", await Programs.RunAsync("promtool", "test", "rules", "deploy/monitoring/alerts.test.yaml"));
        Assert.Contains("SUCCESS", await Programs.RunAsync("promtool", "check", "config", "deploy/monitoring/prometheus.yaml"));
    }

    [Fact]
    public async Task Prometheus_scrapes_both_silos_and_answers_every_query_of_Grafana_and_the_alerts()
    {
        string program = Programs.Find("prometheus"), port = Ports.Free();
        await shared.StartAsync();
        using var folder = new Scratch();
        string settings = Read("prometheus.yaml").Replace("scrape_interval: 5s", "scrape_interval: 1s")
            .Replace("silo-1:8080", shared.Cluster.Silos[0].Http.Authority)
            .Replace("silo-2:8080", shared.Cluster.Silos[1].Http.Authority);
        folder.Write("alerts.yaml", Read("alerts.yaml"));
        string[] files = ["--config.file", folder.Write("settings.yaml", settings), "--storage.tsdb.path", folder["data"]];
        using var prometheus = new ToolProcess(program, [.. files, "--web.listen-address", $"127.0.0.1:{port}"]);
        await shared.Jobs.EndOfAsync(await shared.SubmitAsync(new SampleJob(folder).Spec with { HoldsOn = HoldsOn.New }, "with a chance"));
        string id = await shared.SubmitAsync(new SampleJob(folder, seed: 4, SampleJob.Endless).Spec, "a private name");
        await ToolProcess.UntilAsync(
            () => prometheus.HasExited || prometheus.Error.Contains("ready to receive web requests"), "Prometheus is up");
        using var http = new HttpClient { BaseAddress = new Uri($"http://127.0.0.1:{port}/api/v1/") };

        string[] panels =
        [
            .. from panel in JsonNode.Parse(Read("grafana-dashboard.json"))!["panels"]!.AsArray()
               from target in panel["targets"]!.AsArray()
               select Regex.Replace((string)target["expr"]!, @"\$__\w+", "1m").Replace("$namespace", ".*").Replace("$job_id", id),
        ];
        string[] named =
            [.. Regex.Matches(Read("alerts.yaml") + Read("../../docs/operations.md"), @"distopt_(?!served)\w+")
                .Select(match => match.Value)];
        string[] facts =
        [
            "sum(up) == 2", "count(distopt_shards == 3) == 2", "count(distopt_shard_memory_bytes > 0) == 2",
            "min(distopt_silos) == 2", $"distopt_job_steps{{job_id='{id}'}} > 0",
            $"distopt_job_requirement_bound{{job_id='{id}', requirement='1'}} == 0.05",
        ];
        Assert.True(panels.Length >= 20);
        foreach (string query in (string[])[.. facts, .. panels, .. named.Select(name => $"{{__name__=~'{name}(_count)?'}}")])
        {
            await ToolProcess.UntilAsync(() => HasDataAsync(query), $"{query} returns data");
        }

        Assert.DoesNotMatch("private|region|north|repaid", await ScrapeAsync());
        await shared.Jobs.CancelAsync(id, default);
        await ToolProcess.UntilAsync(async () => !(await ScrapeAsync()).Contains(id), "the job's series have ended with it");

        async Task<bool> HasDataAsync(string query) =>
            JsonNode.Parse(await http.GetStringAsync($"query?query={Uri.EscapeDataString(query)}"))!["data"]!["result"]!.AsArray()
                .Any(series => (string?)series!["value"]![1] != "NaN");
    }

    [Theory]
    [InlineData("http")]
    [InlineData("redis")]
    public async Task One_trace_runs_from_the_client_through_the_coordinator_to_a_shard_on_another_silo(string route)
    {
        await shared.StartAsync();
        string address = route == "http" ? $"{shared.Address}" : shared.Cluster.Address;
        Collector collector = shared.Collector;

        Outcome submitted = await shared.RunAsync(
            ["train", new SampleJob(shared.Scratch, seed: 5).File, "--detach", "--cluster", address]);

        string id = submitted.Expect(0).Output.Trim();
        await ToolProcess.UntilAsync(
            () => collector.Spans.Any(span => span.Job == id && span.Name == "coordinate"), "the attempt's span arrives");
        Span coordinator = collector.Spans.Single(span => span.Job == id && span.Name == "coordinate");
        await ToolProcess.UntilAsync(
            () => RemoteShard() is not null && Lineage(RemoteShard()!).Last().Parent == "", "the whole trace arrives");
        Span[] lineage = [.. Lineage(RemoteShard()!)];
        Assert.Equal(["measure", "round", "coordinate", "submit"], lineage[..4].Select(span => span.Name));
        Assert.Equal(("distopt-client", "submit", id), (lineage[^1].Service, lineage[^1].Name, lineage[^1].Job));

        // Of hundreds of rounds, a few.
        Assert.InRange(collector.Spans.Count(span => span.Job == id && span.Name == "round"), 1, 30);
        await ToolProcess.UntilAsync(() => collector.Logs.Contains((coordinator.Trace, id)), "logs arrive with both ids");
        await ToolProcess.UntilAsync(() => collector.MetricNames.Contains("distopt.round.duration"), "metrics arrive");
        string line = shared.Cluster.Logs.Split('\n').First(line => line.Contains($"Job {id} is coordinated here"));
        Assert.Equal(id, (string?)JsonNode.Parse(line)!["State"]!["JobId"]);
        Assert.Contains($"\"TraceId\":\"{coordinator.Trace}\"", line);

        Span? RemoteShard() => collector.Spans.FirstOrDefault(
            span => span.Trace == coordinator.Trace && span.Name == "measure" && span.Instance != coordinator.Instance);

        IEnumerable<Span> Lineage(Span span) =>
            collector.Spans.FirstOrDefault(other => other.Trace == span.Trace && other.Id == span.Parent) is { } parent
                ? [span, .. Lineage(parent)]
                : [span];
    }

    [Theory]
    [InlineData("GRPC", true, "")]
    [InlineData("http/json", false, "http/protobuf is sent")]
    [InlineData("smoke", true, "is ignored")]
    public async Task An_endpoint_with_no_scheme_or_an_odd_protocol_stops_no_command(string protocol, bool isGrpc, string warning)
    {
        await shared.StartAsync();
        var collector =
            new Uri(shared.Cluster.Environment[isGrpc ? "OTEL_EXPORTER_OTLP_METRICS_ENDPOINT" : "OTEL_EXPORTER_OTLP_ENDPOINT"]!);
        int before = shared.Collector.ClientExports;

        Outcome submitted = await shared.RunAsync(
            ["train", new SampleJob(shared.Scratch, seed: 5).File, "--detach", "--cluster", $"{shared.Address}"],
            ("OTEL_EXPORTER_OTLP_ENDPOINT", collector.Authority), ("OTEL_EXPORTER_OTLP_INSECURE", "true"),
            ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol));

        Assert.Equal(warning != "", submitted.Expect(0).Error.Contains("warning: OTEL"));
        Assert.Contains(warning, submitted.Error);
        await ToolProcess.UntilAsync(() => shared.Collector.ClientExports > before, "the client's span arrives");
    }

    private static string Read(string name) => File.ReadAllText(Checkout.PathOf($"deploy/monitoring/{name}"));

    private async Task<string> ScrapeAsync() =>
        string.Concat(
            await Task.WhenAll(shared.Cluster.Silos.Select(silo => shared.Http.GetStringAsync(new Uri(silo.Http, "metrics")))));
}
