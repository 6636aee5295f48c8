using System.Net;
using System.Net.ServerSentEvents;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;

namespace DistOpt.Operations.Tests;

public sealed class ApiTests(SharedCluster shared) : IAsyncLifetime
{
    private JsonNode _openApi = null!;

    private HttpClient Http => shared.Http;

    public async ValueTask InitializeAsync()
    {
        await shared.StartAsync();
        _openApi = JsonNode.Parse(await Http.GetStringAsync("api/openapi.json"))!;
    }

    public ValueTask DisposeAsync() => default;

    [Fact]
    public async Task The_manuals_curl_commands_give_the_model_of_a_local_run()
    {
        Programs.Find("curl");
        using var folder = new Scratch();
        folder.Write("examples/loans.csv", File.ReadAllText(Checkout.PathOf("examples/loans.csv")));
        string manual = File.ReadAllText(Checkout.PathOf("docs/operations.md"));
        string script = Regex.Match(manual, "```sh\n(api=.*?)```", RegexOptions.Singleline).Groups[1].Value;
        string job = Regex.Match(script, "<<JOB\n(.*?)JOB\n", RegexOptions.Singleline).Groups[1].Value
            .Replace("$data", "examples/loans.csv");

        using var shell = new ToolProcess(
            Programs.Find("bash"),
            ["-ec", script.Replace("http://127.0.0.1:8080/", $"{shared.Address}")],
            new Dictionary<string, string?> { ["DISTOPT_TOKEN"] = SharedCluster.Token },
            folder.Root);
        await ToolProcess.RunAsync("train", folder.Write("job.yaml", job), "--in-process", "--out", folder["local"]);

        Assert.Contains("event: end", (await shell.WaitAsync()).Expect(0).Output);
        Assert.Equal(File.ReadAllBytes(folder["local/model.json"]), File.ReadAllBytes(folder["model.json"]));
    }

    [Fact]
    public async Task The_command_line_trains_over_http_and_explains_a_wrong_token_or_address()
    {
        var job = new SampleJob(shared.Scratch, seed: 1);
        string[] list = ["jobs", "list", "--cluster", $"{shared.Address}"];

        (await shared.RunAsync(["train", job.File, "--out", shared.Scratch["over-http"], "--cluster", $"{shared.Address}"]))
            .Expect(0);

        await job.AssertSameAsInProcessAsync(shared.Scratch["over-http"]);
        Assert.Contains("DISTOPT_TOKEN", (await shared.RunAsync(list, ("DISTOPT_TOKEN", "wrong"))).Expect(2).Error);
        Assert.Contains(
            "Cannot reach", (await shared.RunAsync([.. list[..^1], $"http://127.0.0.1:{Ports.Free()}"])).Expect(1).Error);
    }

    [Fact]
    public async Task A_job_can_be_followed_cancelled_resumed_and_deleted()
    {
        IJobClient jobs = shared.Jobs;
        string id = await shared.SubmitAsync(new SampleJob(shared.Scratch, seed: 2, SampleJob.Endless).Spec, "naïve & <odd>?");
        await using Stream stream = await Http.GetStreamAsync($"api/jobs/{id}/events");
        List<(string Event, string? Status)> events = [];
        bool cancelled = false;

        await foreach (SseItem<string> item in SseParser.Create(stream).EnumerateAsync())
        {
            JsonNode job = Conforming("JobResult", item.Data);
            events.Add((item.EventType, (string?)job["status"]));
            if (item.EventType == "progress" && (long)job["steps"]! > 0 && !cancelled)
            {
                Assert.StartsWith("step,", await jobs.HistoryAsync(id, default));
                Assert.Contains(id, Conforming("SiloList", await Http.GetStringAsync("api/silos")).ToJsonString());
                Assert.Equal(
                    Refusal.Conflict, (await Assert.ThrowsAsync<RefusedException>(() => jobs.DeleteAsync(id, default))).Reason);
                await Contract.RefusedAsync(HttpStatusCode.Conflict, Http.GetAsync($"api/jobs/{id}/outputs/model.json"));
                await jobs.CancelAsync(id, default);
                cancelled = true;
            }
        }

        Assert.Contains(("progress", "running"), events);
        Assert.Equal(("end", "cancelled"), events[^1]);
        Conforming("JobList", await Http.GetStringAsync("api/jobs"));
        Assert.Equal("naïve & <odd>?", (await jobs.ListAsync(default)).Single(job => job.Id == id).Name);
        await jobs.ResumeAsync(id, default);
        await jobs.UntilAsync(id, job => job.Status == JobStatus.Running, "it runs again");
        await jobs.CancelAsync(id, default);
        await jobs.EndOfAsync(id);
        await jobs.DeleteAsync(id, default);
        foreach (string gone in (string[])[id, "..", ""])
        {
            Assert.Equal(
                Refusal.NotFound, (await Assert.ThrowsAsync<RefusedException>(() => jobs.StatusAsync(gone, default))).Reason);
        }
    }

    [Fact]
    public async Task A_large_file_with_an_odd_name_is_stored_once_and_a_repeated_key_makes_one_job()
    {
        const string Name = "prêts 50%2F50 #1?.csv";
        byte[] large = new byte[40 << 20];
        string path = await shared.Jobs.UploadAsync(Name, new MemoryStream(large), default);
        Assert.Equal(large.Length, new FileInfo(Path.Combine(shared.Cluster.Store, path["store:".Length..])).Length);
        Assert.EndsWith(Name, path);
        Assert.Equal(path, await shared.Jobs.FindUploadAsync(Name, path.Split('/')[1], default));

        using var table = new StringContent(SampleJob.Table(3));
        using HttpResponseMessage stored = await Http.PutAsync("api/uploads/keyed.csv", table);
        JsonNode upload = Conforming("StoredUpload", await stored.Content.ReadAsStringAsync());
        var submission = new Submission($"data: {{train: '{upload["path"]}', label: repaid}}", null, "one key");
        string id = await shared.Jobs.SubmitAsync(submission, default);
        Assert.Equal(id, await shared.Jobs.SubmitAsync(submission, default));
        await shared.Jobs.EndOfAsync(id);
        Conforming("JobResult", await Http.GetStringAsync($"api/jobs/{id}"));
    }

    [Fact]
    public async Task Every_route_is_documented_and_refuses_a_missing_or_wrong_token()
    {
        (string Method, string Path)[] documented =
        [
            .. from path in _openApi["paths"]!.AsObject()
               from operation in path.Value!.AsObject()
               where operation.Key != "parameters"
               select (operation.Key.ToUpperInvariant(), path.Key),
        ];
        Assert.Superset(
            new HashSet<(string, string)> { ("PUT", "/api/uploads/{name}"), ("DELETE", "/api/jobs/{id}") }, documented.ToHashSet());
        Assert.Contains("unproven", _openApi["components"]!["schemas"]!["JobStatus"]!.ToJsonString());
        Assert.All(
            ["\"chance\"", "\"contributions\"", "\"bounds\"", "\"cutoff\""], key => Assert.Contains(key, _openApi.ToJsonString()));

        using var stranger = new HttpClient { BaseAddress = shared.Address };
        const string Token = SharedCluster.Token;
        string?[] wrong = [null, "Bearer", $"Bearer {Token}x", $"Bearer {Token[..^1]}", $"Basic {Token}"];
        foreach ((string method, string path) in documented.Append(("GET", "/api/openapi.json")).Append(("GET", "/API/Jobs/")))
        {
            foreach (string? authorization in wrong)
            {
                using var request = new HttpRequestMessage(new HttpMethod(method), path);
                request.Headers.TryAddWithoutValidation("Authorization", authorization);
                await Contract.RefusedAsync(HttpStatusCode.Unauthorized, stranger.SendAsync(request));
            }
        }

        foreach (string open in (string[])["/health/live", "/health/ready", "/metrics", "/", "/assets/app.js"])
        {
            Assert.NotEmpty(await stranger.GetStringAsync(open));
        }
    }

    [Fact]
    public async Task Bad_requests_are_refused_and_the_silo_goes_on_serving()
    {
        int before = (await shared.Jobs.ListAsync(default)).Count;
        string outside = shared.Scratch.Write("outside.csv", SampleJob.Table(0));
        foreach (string path in (string[])[outside, "store:../outside.csv", $"store:{outside}", "../outside.csv"])
        {
            string detail = await Contract.RefusedAsync(
                HttpStatusCode.BadRequest, PostAsync($"data: {{train: '{path}', label: repaid}}"));
            Assert.Contains("outside the cluster's store", detail);
        }

        Assert.Contains(
            "label", await Contract.RefusedAsync(HttpStatusCode.BadRequest, PostAsync("data: {train: 'store:a.csv', lable: y}")));
        await Contract.RefusedAsync(HttpStatusCode.BadRequest, PostAsync(""));
        await Contract.RefusedAsync(
            HttpStatusCode.BadRequest, Http.PostAsync("api/jobs", new ByteArrayContent([(byte)'a', 0xC3, 0x28])));
        await Contract.RefusedAsync(HttpStatusCode.BadRequest, Http.PutAsync("api/uploads/..%5Cup.csv", new StringContent("a")));
        await Contract.RefusedAsync(
            HttpStatusCode.UnsupportedMediaType, Http.PutAsync("api/uploads/a.csv", new MultipartFormDataContent()));
        await Contract.RefusedAsync(HttpStatusCode.NotFound, Http.GetAsync("api/jobs/0123456789ab/events"));
        await Contract.RefusedAsync(HttpStatusCode.NotFound, Http.GetAsync("api/nothing"));
        await Contract.RefusedAsync(HttpStatusCode.MethodNotAllowed, Http.PatchAsync("api/jobs", null));

        string padded = new('#', JobFile.MostBytes + 1);
        Assert.Contains("4 MB", await Contract.RefusedAsync(HttpStatusCode.RequestEntityTooLarge, PostAsync(padded)));
        await using FileStream sparse = File.Create(shared.Scratch["huge.csv"]);
        sparse.SetLength((1L << 30) + 1);
        Exception refusal = await Assert.ThrowsAsync<InputException>(() => shared.Jobs.UploadAsync("huge.csv", sparse, default));
        Assert.Contains("1 GB", refusal.Message);

        Assert.Equal(before, (await shared.Jobs.ListAsync(default)).Count);
        Assert.Equal("ok\n", await Http.GetStringAsync("health/ready"));
        Assert.DoesNotContain(SharedCluster.Token, shared.Cluster.Logs);
    }

    private JsonNode Conforming(string schema, string json) => Contract.Conforming(_openApi, schema, json);

    private Task<HttpResponseMessage> PostAsync(string job) =>
        Http.SendAsync(new(HttpMethod.Post, "api/jobs") { Content = new StringContent(job), Headers = { ExpectContinue = true } });
}
