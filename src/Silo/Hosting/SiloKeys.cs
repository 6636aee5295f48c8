using DistOpt.Client.Connections;
using DistOpt.Grains.Jobs;

namespace DistOpt.Silo.Hosting;

/// <summary>A silo's setting: the flag <c>--NAME</c>, the variable <c>DISTOPT_NAME</c>, or the key <c>NAME</c> of a file.</summary>
/// <param name="Name">In lower case, with hyphens.</param>
/// <param name="Value">What its value is called in help; null for a switch.</param>
/// <param name="Help">One line.</param>
/// <param name="IsSecret">A secret has no flag, since anyone can read a process's arguments.</param>
internal sealed record SiloKey(string Name, string? Value, string Help, bool IsSecret = false)
{
    public bool IsPath => Value is "DIR" or "FILE" or "DIR|URL";
}

internal static class SiloKeys
{
    public static IReadOnlyList<SiloKey> All { get; } =
    [
        new("redis", "HOST:PORT", "The Redis that holds membership; also redis://... or rediss://... With none, the silo runs alone."),
        new("store", "DIR|URL", "The folder or s3://BUCKET/PREFIX that all silos share. Alone, by default ./distopt-store."),
        new("cache", "DIR", "With a bucket: where this silo keeps copies of its shards. Default: the temporary folder."),
        new("cache-gb", "N", "The most that those copies may take. Default 20."),
        new("allow-data", "URL,...", "The s3://BUCKET/PREFIX addresses that jobs may read, besides the store."),
        new("allow-torchscript", null, "Run jobs' TorchScript files. They are code: whoever submits one acts as the silo's user."),
        new("address", "IP", "Where the silo listens and others reach it: an IP address or a host name. Default 127.0.0.1."),
        new("silo-port", "N", "The port for other silos. Default 11111."),
        new("gateway-port", "N", "The port for clients; 0 for none. Default 30000."),
        new("http", "URL", "Where to serve HTTP, such as http://127.0.0.1:8080; http://*:8080 for every address."),
        new("token", "TEXT", "The bearer token that the HTTP API asks for.", IsSecret: true),
        new("tokens", "FILE", "Named tokens, which give jobs owners: lines of 'NAME TOKEN' or 'NAME TOKEN admin'."),
        new("max-upload-gb", "N", "The largest file that the HTTP API accepts. Default 64."),
        new("max-requests", "N", "API requests a second from one address. Default 200; for serve, 100000."),
        new("name", "NAME", "What logs and lists call this silo. Default HOST-PORT."),
        new("max-jobs", "N", $"Jobs running at once in the cluster; the same on every silo. Default {QueueOptions.DefaultMaxRunning}."),
        new("max-jobs-per-owner", "N", "Jobs of one named owner running at once. Default: half of max-jobs, rounded up."),
        new("checkpoint-seconds", "N", "Time between a job's checkpoints. Default: 2, or more for a very wide model."),
        new("retention-days", "N", "Delete jobs this long after they end. Default: keep them."),
        new(Credentials.TlsCertificate, "FILE", "This silo's certificate for mutual TLS, in PEM."),
        new(Credentials.TlsKey, "FILE", "Its private key, in PEM."),
        new(Credentials.TlsAuthority, "FILE", "The authority whose certificates are admitted, in PEM."),
        new("no-tls", null, "Listen beyond loopback without TLS. Anyone who can reach the ports then controls the cluster."),
        new(Credentials.RedisAuthority, "FILE", "The authority of Redis's certificate, if the system does not trust it."),
        new(Credentials.RedisPasswordKey, "TEXT", "Redis's password.", IsSecret: true),
        new("log-level", "LEVEL", "debug, information, warning or error. Default information."),
        new("log-format", "FORMAT", "text or json. Default text."),
    ];
}
