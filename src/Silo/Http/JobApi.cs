using System.Globalization;
using System.Text;
using DistOpt.Client;
using DistOpt.Client.Http;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Silo.Hosting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using Microsoft.Extensions.DependencyInjection;

namespace DistOpt.Silo.Http;

/// <summary><see cref="IJobClient"/> over HTTP. The OpenAPI document is made from these routes.</summary>
internal static class JobApi
{
    /// <summary>A report holds its author's text. It gets an origin of its own, no scripts and no network.</summary>
    private const string ReportPolicy =
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox";

    private const string Csv = "text/csv; charset=utf-8";

    private static readonly UTF8Encoding StrictUtf8 = new(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    public static void MapJobApi(this IEndpointRouteBuilder routes)
    {
        routes.MapOpenApi("/api/openapi.json");
        RouteGroupBuilder api = routes.MapGroup("/api").AddEndpointFilter(RequireOwnerAsync);
        api.MapGet("/health", (SiloHealth health) => new HealthReport(health.Failing))
            .Is("getHealth", "List the checks that fail on this silo: member, redis or store");
        api.MapGet("/silos", async (GrainJobClient jobs, CancellationToken aborted) => new SiloList(await jobs.SilosAsync(aborted)))
            .Is("listSilos", "List the silos and the shards that they hold");
        api.MapGet("/uploads/{name}", FindUploadAsync).Is("findUpload", "Ask whether the store holds a file");
        api.MapPut("/uploads/{name}", UploadAsync).Is("upload", "Store a data file, whole or not at all")
            .RequireRateLimiting(ApiLimits.LongRequests);
        api.MapGet("/jobs", ListAsync).Is("listJobs", "List the jobs, oldest first");
        api.MapPost("/jobs", SubmitAsync).Is("submitJob", "Queue a job");

        RouteGroupBuilder job = api.MapGroup("/jobs/{id}");
        job.MapGet("", (string id, GrainJobClient jobs, CancellationToken aborted) => jobs.StatusAsync(id, aborted))
            .Is("getJob", "Show where a job stands");
        job.MapDelete("", (string id, GrainJobClient jobs, CancellationToken aborted) => DoneAsync(jobs.DeleteAsync(id, aborted)))
            .Is("deleteJob", "Delete a job that is not running, its outputs and the uploads that only it names");
        job.MapPost("/cancel", (string id, GrainJobClient jobs, CancellationToken aborted) => DoneAsync(jobs.CancelAsync(id, aborted)))
            .Is("cancelJob", "Stop a job, keeping its checkpoint");
        job.MapPost("/resume", (string id, GrainJobClient jobs, CancellationToken aborted) => DoneAsync(jobs.ResumeAsync(id, aborted)))
            .Is("resumeJob", "Queue a cancelled or failed job again, to go on from its checkpoint");
        job.MapGet("/events", EventStream.Of).Is("watchJob", "Follow a job until it ends").RequireRateLimiting(ApiLimits.LongRequests);
        job.MapGet("/history", HistoryAsync).Is("getHistory", "Get a job's curves so far").Produces<string>(contentType: "text/csv");
        job.MapGet("/logs", (string id, GrainJobClient jobs, CancellationToken aborted) => jobs.LogsAsync(id, aborted))
            .Is("getLogs", "Get what has happened to a job");
        job.MapGet("/outputs/{file}", FetchAsync).Is("getOutput", "Fetch one of a finished job's outputs");
        job.MapGet(
                "/outputs/{folder}/{file}",
                (string id, string folder, string file, HttpResponse response, GrainJobClient jobs, CancellationToken aborted) =>
                    FetchAsync(id, $"{folder}/{file}", response, jobs, aborted))
            .Is("getPointOutput", "Fetch an output of one bound of a finished frontier");
    }

    private static RouteHandlerBuilder Is(this RouteHandlerBuilder route, string name, string summary) =>
        route.WithName(name).WithSummary(summary);

    private static Caller CallerOf(HttpContext context) => context.Features.GetRequiredFeature<Caller>();

    // Guards every route that names a job. Its status and its log tell of its data, just as its outputs do.
    private static async ValueTask<object?> RequireOwnerAsync(EndpointFilterInvocationContext invocation, EndpointFilterDelegate next)
    {
        HttpContext context = invocation.HttpContext;
        if (CallerOf(context) is { IsAdministrator: false } caller && context.GetRouteValue("id") is string id)
        {
            JobSummary job = await context.RequestServices.GetRequiredService<GrainJobClient>().SummaryAsync(id, context.RequestAborted);
            if (!caller.MayAccess(job))
            {
                throw new RefusedException(
                    Refusal.Forbidden,
                    $"Job {id} belongs to {job.Owner ?? "an administrator"}. Only its owner or an administrator may do this.");
            }
        }

        return await next(invocation);
    }

    // Everyone sees the queue. A name is often a data file's, and an error or a chance tells of the data, so others' are left out.
    private static async Task<JobList> ListAsync(HttpContext context, GrainJobClient jobs)
    {
        IReadOnlyList<JobSummary> all = await jobs.ListAsync(context.RequestAborted);
        return new JobList([.. all.Select(job => CallerOf(context).MayAccess(job) ? job : Hide(job))]);

        static JobSummary Hide(JobSummary job) =>
            job with { Name = $"a job of {job.Owner ?? "an administrator"}", Error = null, Chance = null, Hidden = true };
    }

    private static async Task<IResult> HistoryAsync(string id, GrainJobClient jobs, CancellationToken aborted) =>
        Results.Text(await jobs.HistoryAsync(id, aborted), Csv);

    private static async Task<StoredUpload> FindUploadAsync(string name, string? sha256, GrainJobClient jobs, CancellationToken aborted) =>
        await jobs.FindUploadAsync(name, sha256 ?? "", aborted) is { } path
            ? new StoredUpload(path)
            : throw new RefusedException(Refusal.NotFound, $"The store has no {MessageText.Quote(name)} with this hash.");

    private static async Task<Created<StoredUpload>> UploadAsync(
        string name, HttpContext context, GrainJobClient jobs, SiloSettings settings)
    {
        RefuseForms(context.Request);

        // A pipe may pause for longer than Kestrel allows. The number of open uploads is bounded instead.
        context.Features.Get<IHttpMinRequestBodyDataRateFeature>()?.MinDataRate = null;

        // Asking for contents that nobody has checks the name, which is better done before the file travels than after.
        await jobs.FindUploadAsync(name, new string('0', 64), context.RequestAborted);
        string path = await context.ReadBodyAsync(
            (long)settings.MaxUploadGb << 30,
            $"An upload has at most {settings.MaxUploadGb} GB. Compress or split the file, or raise the silos' --max-upload-gb.",
            body => jobs.UploadAsync(name, body, context.RequestAborted));
        return TypedResults.Created((string?)null, new StoredUpload(path));
    }

    private static async Task<Created<JobResult>> SubmitAsync(string? name, string? priority, HttpContext context, GrainJobClient jobs)
    {
        RefuseForms(context.Request);
        string text = await context.ReadBodyAsync(
            JobFile.MostBytes,
            $"A job file has at most {JobFile.MostBytes >> 20} MB. Send data to /api/uploads, and name it in the job.",
            body => ReadTextAsync(body, context.RequestAborted));
        string key = context.Request.Headers[Submission.KeyHeader].ToString() is { Length: > 0 } given
            ? given
            : Guid.NewGuid().ToString("N");
        var submission = new Submission(text, name is "" ? null : name, key)
        {
            // Text that is no number is refused as a number out of range is.
            Priority = int.TryParse(priority ?? "0", CultureInfo.InvariantCulture, out int number) ? number : int.MaxValue,
            Owner = CallerOf(context).Name,
            IsRestricted = !CallerOf(context).IsAdministrator,
        };
        Submission.Validate(submission.Name, submission.Priority);
        if (submission is { IsRestricted: true, Priority: > 0 })
        {
            throw new RefusedException(Refusal.Forbidden, "Only an administrator may give a job a priority above 0.");
        }

        string id = await jobs.SubmitAsync(submission, context.RequestAborted);

        // Relative, so that it holds behind a proxy that adds a prefix.
        string location = context.Request.Path.Value!.EndsWith('/') ? id : $"jobs/{id}";
        return TypedResults.Created(location, await jobs.StatusAsync(id, context.RequestAborted));
    }

    private static Task FetchAsync(string id, string file, HttpResponse response, GrainJobClient jobs, CancellationToken aborted)
    {
        response.ContentType = Path.GetExtension(file) switch
        {
            ".html" => "text/html; charset=utf-8",
            ".csv" => Csv,
            ".parquet" => "application/vnd.apache.parquet",
            ".svg" => "image/svg+xml",
            _ => "application/json",
        };
        response.Headers.ContentSecurityPolicy = ReportPolicy;
        return jobs.FetchAsync(id, file, response.Body, aborted);
    }

    private static async Task<NoContent> DoneAsync(Task change)
    {
        await change;
        return TypedResults.NoContent();
    }

    // A form's framing would be stored as rows of the file.
    private static void RefuseForms(HttpRequest request)
    {
        if (request.ContentType?.StartsWith("multipart/", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw new BadHttpRequestException(
                "Send the file itself as the body, not a form: with curl, -T or --data-binary.",
                StatusCodes.Status415UnsupportedMediaType);
        }
    }

    private static async Task<string> ReadTextAsync(Stream body, CancellationToken aborted)
    {
        try
        {
            using var reader = new StreamReader(body, StrictUtf8, detectEncodingFromByteOrderMarks: true, leaveOpen: true);
            return await reader.ReadToEndAsync(aborted);
        }
        catch (DecoderFallbackException failure)
        {
            throw new InputException("The job is not UTF-8 text. Send a YAML or JSON job file, saved as UTF-8.", failure);
        }
    }
}
