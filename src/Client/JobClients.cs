using System.Security.Cryptography;
using DistOpt.Client.Connections;
using DistOpt.Client.Http;
using DistOpt.Client.Telemetry;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Storage;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Client;

/// <summary>Connects by the transport that an address names, and does what takes several calls.</summary>
internal static class JobClients
{
    public static readonly TimeSpan WatchInterval = TimeSpan.FromMilliseconds(250);

    public static async Task<IJobClient> ConnectAsync(string address, CancellationToken cancellation, string? token = null)
    {
        var credentials = Credentials.FromEnvironment();
        ClientTracing.StartIfAskedFor();
        if (Uri.TryCreate(address, UriKind.Absolute, out Uri? url) && url.Scheme is "http" or "https")
        {
            BearerToken? bearer = BearerToken.Parse(token ?? Environment.GetEnvironmentVariable(BearerToken.Variable));
            return new HttpJobClient(new ApiConnection(url, bearer, credentials.LoadAuthority(Credentials.TlsAuthority)));
        }

        // The text is not repeated in the message, since it may hold a password.
        return address.StartsWith("redis", StringComparison.OrdinalIgnoreCase) && address.Contains("://", StringComparison.Ordinal)
            ? await GatewayConnection.OpenAsync(RedisAddress.Parse(address, "--cluster"), credentials, cancellation)
            : throw new InputException("--cluster must be redis://host:port, rediss://host:port, http://host:port or https://host:port.");
    }

    /// <summary>Whether the cluster finds this path by itself.</summary>
    public static bool IsRemote(string path) => StoreReference.IsInStore(path) || S3Address.Matches(path);

    /// <summary>Uploads those of a request's local files that the store lacks, submits it, and gives the job's id.</summary>
    public static async Task<string> UploadAndSubmitAsync(
        this IJobClient client, JobRequest request, Action<string> note,
        CancellationToken cancellation, string? name = null, int priority = 0)
    {
        // Every path is checked before anything is sent.
        request = request.MapPaths(Files);
        Dictionary<string, string> stored = [];
        foreach (string file in request.Paths().Distinct())
        {
            stored[file] = IsRemote(file) ? file : await client.UploadFileAsync(file, note, cancellation);
        }

        string text = request.MapPaths(files => [.. files.Select(file => stored[file])]).ToJson();
        return await client.SubmitAsync(new Submission(text, name, Guid.NewGuid().ToString("N")) { Priority = priority }, cancellation);

        static string[] Files(IReadOnlyList<string> patterns) =>
            [.. patterns.SelectMany(pattern => IsRemote(pattern) ? [pattern] : TableSource.Expand([pattern]))];
    }

    /// <summary>Gives the job's final state, and tells <paramref name="progress"/> each state before it.</summary>
    public static async Task<JobResult> WaitAsync(
        this IJobClient client, string id, Action<JobResult> progress, CancellationToken cancellation)
    {
        for (; ; await Task.Delay(WatchInterval, cancellation))
        {
            JobResult job = await client.StatusAsync(id, cancellation);
            if (job.Status.HasEnded())
            {
                return job;
            }

            progress(job);
        }
    }

    /// <summary>Copies a finished job's outputs. Nothing in the folder changes until all of them have arrived.</summary>
    public static async Task FetchAllAsync(this IJobClient client, string id, string folder, CancellationToken cancellation)
    {
        JobResult job = await client.StatusAsync(id, cancellation);
        using var workspace = new Workspace(folder, job.Kind, inputs: []);
        await client.FetchAllAsync(job, workspace, cancellation);
    }

    /// <summary>The same, into a folder that the caller holds.</summary>
    public static async Task FetchAllAsync(this IJobClient client, JobResult job, Workspace workspace, CancellationToken cancellation)
    {
        var staging = new FolderStore(workspace.Staging);
        if (job is { Kind: PredictRequest.Name, Outputs: not null })
        {
            string path = Path.Combine(staging.CreateFolder(""), JobOutputs.Predictions + Path.GetExtension(job.Outputs[0]));
            await Blocking.Run(() => AtomicFile.Write(path, stream => client.CopyPredictions(job, stream, cancellation)));
        }
        else
        {
            foreach (string name in job.Outputs ?? JobOutputs.Names)
            {
                staging.Put(
                    OutputNames.IsValid(name) ? name : throw new IOException("The cluster named an output badly."),
                    await client.FetchBytesAsync(job.Id!, name, cancellation));
            }
        }

        workspace.Publish();
    }

    /// <summary>Joins a finished prediction's parts into one file. Blocks.</summary>
    public static void CopyPredictions(this IJobClient client, JobResult job, Stream destination, CancellationToken cancellation)
    {
        IEnumerable<byte[]> parts =
            job.Outputs!.Select(name => client.FetchBytesAsync(job.Id!, name, cancellation).GetAwaiter().GetResult());
        if (Path.GetExtension(job.Outputs![0]) == ".parquet")
        {
            ArrowPredictions.JoinParquetAsync(parts, destination).GetAwaiter().GetResult();
            return;
        }

        foreach ((int index, byte[] part) in parts.Index())
        {
            destination.Write(part.AsSpan(index == 0 ? 0 : HeaderLength(part)));
        }
    }

    public static async Task<byte[]> FetchBytesAsync(this IJobClient client, string id, string name, CancellationToken cancellation)
    {
        using var contents = new MemoryStream();
        await client.FetchAsync(id, name, contents, cancellation);
        return contents.ToArray();
    }

    // A column's name may hold a line break, within quotes.
    private static int HeaderLength(byte[] csv)
    {
        int end = 0;
        for (bool quoted = false; quoted || csv[end] != '\n'; end++)
        {
            quoted ^= csv[end] == '"';
        }

        return end + 1;
    }

    private static async Task<string> UploadFileAsync(
        this IJobClient client, string path, Action<string> note, CancellationToken cancellation)
    {
        bool piped = path == FilePatterns.StandardInput;
        string name = piped ? "stdin" : UploadReference.NameFor(Path.GetFileName(path));
        await using Stream contents = piped
            ? Console.OpenStandardInput()
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 1 << 20);
        if (contents.CanSeek)
        {
            string sha256 = Convert.ToHexStringLower(await SHA256.HashDataAsync(contents, cancellation));
            if (await client.FindUploadAsync(name, sha256, cancellation) is { } stored)
            {
                note($"{MessageText.Quote(name)} is already in the cluster's store.");
                return stored;
            }

            contents.Position = 0;
        }

        note($"Uploading {MessageText.Quote(name)}.");
        return await client.UploadAsync(name, contents, cancellation);
    }
}
