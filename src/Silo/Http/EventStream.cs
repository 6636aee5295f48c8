using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using System.Text;
using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.Extensions.Hosting;

namespace DistOpt.Silo.Http;

/// <summary>A job's state as server-sent events: <c>progress</c> at each change, then one <c>end</c>.</summary>
internal static class EventStream
{
    /// <summary>Proxies close a connection that stays silent, and a queued job does not change.</summary>
    private const int HeartbeatMilliseconds = 15_000;

    public static ServerSentEventsResult<string> Of(string id, HttpResponse response, GrainJobClient jobs, IHostApplicationLifetime host)
    {
        response.Headers["X-Accel-Buffering"] = "no";
        return TypedResults.ServerSentEvents(ChangesAsync(id, jobs, host));
    }

    // An open stream must not hold up the silo's shutdown. The client then sees no end, and asks another silo.
    private static async IAsyncEnumerable<SseItem<string>> ChangesAsync(
        string id, GrainJobClient jobs, IHostApplicationLifetime host, [EnumeratorCancellation] CancellationToken aborted = default)
    {
        (string sent, long sentAt) = ("", 0);
        for (bool ended = false; !ended && !host.ApplicationStopping.IsCancellationRequested;)
        {
            await Task.Delay(sent == "" ? TimeSpan.Zero : JobClients.WatchInterval, aborted);
            JobResult job = await jobs.StatusAsync(id, aborted);
            ended = job.Status.HasEnded();
            string line = Encoding.UTF8.GetString(ApiResponses.Line(job, ResultJson.Default.JobResult).Span).TrimEnd();
            if (line != sent || Environment.TickCount64 - sentAt >= HeartbeatMilliseconds)
            {
                (sent, sentAt) = (line, Environment.TickCount64);
                yield return new(line, ended ? "end" : "progress");
            }
        }
    }
}
