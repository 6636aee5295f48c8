using System.Collections.Concurrent;
using System.Net;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace DistOpt.Operations.Tests.Harness;

internal sealed record Span(string Name, string Trace, string Id, string Parent, string Service, string? Instance, string? Job);

/// <summary>
/// Receives traces and logs over HTTP, and metrics over gRPC. The field numbers are those of OpenTelemetry's protocol.
/// </summary>
internal sealed class Collector : IAsyncDisposable
{
    private const int GrpcPrefix = 5;

    private readonly ConcurrentQueue<(string Path, Message Body)> _requests = new();
    private WebApplication? _server;

    public IEnumerable<Span> Spans =>
        from export in Exports("/v1/traces")
        let resource = export.Resource
        let span = export.Item
        select new Span(
            span.Text(5), span.Hex(1), span.Hex(2), span.Hex(4),
            resource.Attribute(1, "service.name")!, resource.Attribute(1, "service.instance.id"), span.Attribute(9, "job.id"));

    /// <summary>How many spans have come from commands, by either protocol.</summary>
    public int ClientExports => Exports("/v1/traces").Concat(Exports("/opentelemetry.proto.collector.trace.v1.TraceService/Export"))
        .Count(export => export.Resource.Attribute(1, "service.name") == "distopt-client");

    public IEnumerable<string> MetricNames =>
        Exports("/opentelemetry.proto.collector.metrics.v1.MetricsService/Export").Select(export => export.Item.Text(1));

    public IEnumerable<(string Trace, string? Job)> Logs =>
        Exports("/v1/logs").Select(export => (export.Item.Hex(9), export.Item.Attribute(6, "JobId")));

    /// <summary>Gives an address for each protocol.</summary>
    public async Task<(string Http, string Grpc)> StartAsync()
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.Listen(IPAddress.Loopback, 0);
            kestrel.Listen(IPAddress.Loopback, 0, port => port.Protocols = HttpProtocols.Http2);
        });
        _server = builder.Build();
        _server.Run(ReceiveAsync);
        await _server.StartAsync();
        return (_server.Urls.First(), _server.Urls.Last());
    }

    public ValueTask DisposeAsync() => _server?.DisposeAsync() ?? default;

    private async Task ReceiveAsync(HttpContext context)
    {
        using var body = new MemoryStream();
        await context.Request.Body.CopyToAsync(body);
        bool grpc = context.Request.ContentType == "application/grpc";
        _requests.Enqueue((context.Request.Path, new Message(body.ToArray()[(grpc ? GrpcPrefix : 0)..])));
        if (grpc)
        {
            context.Response.ContentType = "application/grpc";
            context.Response.AppendTrailer("grpc-status", "0");
            await context.Response.Body.WriteAsync(new byte[GrpcPrefix]);
        }
    }

    // All three signals nest alike: a request has resources, which have scopes, which have items.
    private IEnumerable<(Message Resource, Message Item)> Exports(string path) =>
        from request in _requests
        where request.Path == path
        from resource in request.Body.Fields(1)
        from scope in resource.Fields(2)
        from item in scope.Fields(2)
        select (resource.Fields(1).Single(), item);

    /// <summary>A protocol buffer, of which only the length-delimited fields are read.</summary>
    private sealed record Message(byte[] Bytes)
    {
        public IEnumerable<Message> Fields(int number)
        {
            using var reader = new BinaryReader(new MemoryStream(Bytes));
            while (reader.BaseStream.Position < Bytes.Length)
            {
                int tag = reader.Read7BitEncodedInt();
                long varint = (tag & 7) is 0 or 2 ? reader.Read7BitEncodedInt64() : 0;
                byte[] value = reader.ReadBytes((tag & 7) switch { 1 => 8, 2 => (int)varint, 5 => 4, _ => 0 });
                if (tag == ((number << 3) | 2))
                {
                    yield return new Message(value);
                }
            }
        }

        public string Text(int number) => Encoding.UTF8.GetString(Fields(number).FirstOrDefault()?.Bytes ?? []);

        public string Hex(int number) => Convert.ToHexStringLower(Fields(number).FirstOrDefault()?.Bytes ?? []);

        public string? Attribute(int number, string key) =>
            Fields(number).FirstOrDefault(pair => pair.Text(1) == key)?.Fields(2).Single().Text(1);
    }
}
