using System.Diagnostics;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Contracts.Jobs;
using DistOpt.Contracts.Telemetry;
using DistOpt.Core.Results;

namespace DistOpt.Client.Http;

/// <summary>Jobs through a silo's HTTP API, for those who can reach neither Redis nor a gateway.</summary>
internal sealed class HttpJobClient(ApiConnection api) : IJobClient
{
    /// <summary>Longer than a silo waits for its cluster, so that its own account of a failure arrives.</summary>
    private static readonly TimeSpan Brief = TimeSpan.FromSeconds(90);

    /// <summary>For calls that copy or delete files.</summary>
    private static readonly TimeSpan Lengthy = TimeSpan.FromMinutes(30);

    public async Task<string?> FindUploadAsync(string name, string sha256, CancellationToken cancellation)
    {
        try
        {
            byte[] body = await CallAsync(
                HttpMethod.Get, $"{Upload(name)}?sha256={Uri.EscapeDataString(sha256)}", Lengthy, cancellation);
            return Read(body, ApiJson.Default.StoredUpload).Path;
        }
        catch (RefusedException refusal) when (refusal.Reason == Refusal.NotFound)
        {
            return null;
        }
    }

    public async Task<string> UploadAsync(string name, Stream contents, CancellationToken cancellation)
    {
        long start = contents.CanSeek ? contents.Position : 0;
        byte[] body = await api.SendAsync(Request, Timeout.InfiniteTimeSpan, repeatable: contents.CanSeek, cancellation);
        return Read(body, ApiJson.Default.StoredUpload).Path;

        // The silo gets the chance to refuse before the file is sent.
        HttpRequestMessage Request()
        {
            _ = contents.CanSeek ? contents.Seek(start, SeekOrigin.Begin) : 0;
            return new(HttpMethod.Put, Upload(name)) { Content = new StreamContent(contents), Headers = { ExpectContinue = true } };
        }
    }

    public async Task<string> SubmitAsync(Submission submission, CancellationToken cancellation)
    {
        using Activity? span = Tracing.Submit();
        string path =
            FormattableString.Invariant($"jobs?name={Uri.EscapeDataString(submission.Name ?? "")}&priority={submission.Priority}");
        byte[] body = await api.SendAsync(Request, Brief, repeatable: true, cancellation);
        string id = Read(body, ResultJson.Default.JobResult).Id ?? throw api.NotASilo("it gave the job no id");
        span?.SetTag(Tracing.JobId, id);
        return id;

        HttpRequestMessage Request() => new(HttpMethod.Post, path)
        {
            Content = new StringContent(submission.Job, Encoding.UTF8, "application/yaml"),
            Headers = { { Submission.KeyHeader, Uri.EscapeDataString(submission.Key) } },
        };
    }

    public async Task<IReadOnlyList<JobSummary>> ListAsync(CancellationToken cancellation) =>
        Read(await GetAsync("jobs", cancellation), ApiJson.Default.JobList).Jobs;

    public async Task<JobResult> StatusAsync(string id, CancellationToken cancellation) =>
        Read(await GetAsync(Job(id), cancellation), body => ResultJson.FromBytes(body));

    public async Task<string> LogsAsync(string id, CancellationToken cancellation) =>
        Encoding.UTF8.GetString(await GetAsync($"{Job(id)}/logs", cancellation));

    public async Task<string> HistoryAsync(string id, CancellationToken cancellation) =>
        Encoding.UTF8.GetString(await GetAsync($"{Job(id)}/history", cancellation));

    public Task CancelAsync(string id, CancellationToken cancellation) =>
        CallAsync(HttpMethod.Post, $"{Job(id)}/cancel", Brief, cancellation);

    public Task ResumeAsync(string id, CancellationToken cancellation) =>
        CallAsync(HttpMethod.Post, $"{Job(id)}/resume", Brief, cancellation);

    public Task DeleteAsync(string id, CancellationToken cancellation) =>
        CallAsync(HttpMethod.Delete, Job(id), Lengthy, cancellation);

    public async Task FetchAsync(string id, string file, Stream destination, CancellationToken cancellation)
    {
        string path = $"{Job(id)}/outputs/{(OutputNames.IsValid(file) ? file : Uri.EscapeDataString(file))}";
        byte[] body = await CallAsync(HttpMethod.Get, path, Lengthy, cancellation);
        await destination.WriteAsync(body, cancellation);
    }

    public async Task<IReadOnlyList<SiloSummary>> SilosAsync(CancellationToken cancellation) =>
        Read(await GetAsync("silos", cancellation), ApiJson.Default.SiloList).Silos;

    public ValueTask DisposeAsync()
    {
        api.Dispose();
        return ValueTask.CompletedTask;
    }

    // An id such as "" or ".." would name another route.
    private static string Job(string id) =>
        id.Length > 0 && id.All(char.IsAsciiLetterOrDigit) ? $"jobs/{id}" : throw RefusedException.NoSuchJob(id);

    private static string Upload(string name) => $"uploads/{Uri.EscapeDataString(name)}";

    private Task<byte[]> GetAsync(string path, CancellationToken cancellation) =>
        CallAsync(HttpMethod.Get, path, Brief, cancellation);

    private Task<byte[]> CallAsync(HttpMethod method, string path, TimeSpan timeout, CancellationToken cancellation) =>
        api.SendAsync(() => new HttpRequestMessage(method, path), timeout, repeatable: true, cancellation);

    private T Read<T>(byte[] body, JsonTypeInfo<T> type) =>
        Read(body, json => JsonSerializer.Deserialize(json, type) ?? throw new JsonException());

    private T Read<T>(byte[] body, Func<byte[], T> parse)
    {
        try
        {
            return parse(body);
        }
        catch (JsonException failure)
        {
            throw api.NotASilo("its answer is not the document that was asked for", failure);
        }
    }
}
