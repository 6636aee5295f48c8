using System.Buffers;
using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;

namespace DistOpt.Silo.Http;

/// <summary>A job's state as server-sent events: <c>progress</c> at each change, then one <c>end</c>.</summary>
internal static class EventStream
{
    /// <summary>Proxies close a connection that stays silent, and a queued job does not change.</summary>
    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(15);

    public static async Task SendAsync(
        string id, HttpContext context, IJobClient jobs, IHostApplicationLifetime host, TimeProvider time)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, host.ApplicationStopping);
        HttpResponse response = context.Response;
        response.ContentType = "text/event-stream";
        response.Headers["X-Accel-Buffering"] = "no";
        (ReadOnlyMemory<byte> sent, long sentAt) = (default, 0);
        try
        {
            await foreach (JobResult job in jobs.WatchAsync(id, stop.Token))
            {
                ReadOnlyMemory<byte> line = ApiResponses.Line(job, ResultJson.Default.JobResult);
                if (!line.Span.SequenceEqual(sent.Span) || time.GetElapsedTime(sentAt) >= Heartbeat)
                {
                    response.BodyWriter.Write(job.Status.HasEnded() ? "event: end\ndata: "u8 : "event: progress\ndata: "u8);
                    response.BodyWriter.Write(line.Span);
                    response.BodyWriter.Write("\n"u8);
                    await response.BodyWriter.FlushAsync(stop.Token);
                    (sent, sentAt) = (line, time.GetTimestamp());
                }
            }
        }
        catch (OperationCanceledException) when (host.ApplicationStopping.IsCancellationRequested)
        {
            // An open stream must not hold up the silo's shutdown. The client sees no end, and asks another silo.
        }
    }
}
