using System.Runtime.CompilerServices;
using System.Security.Cryptography;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Storage;
using DistOpt.Training.Runs;

namespace DistOpt.Client;

/// <summary>What takes several calls, written once for every transport.</summary>
internal static class JobWorkflows
{
    private static readonly TimeSpan WatchInterval = TimeSpan.FromMilliseconds(250);

    /// <summary>Uploads those of a job's local files that the store lacks, submits the job, and gives its id.</summary>
    public static async Task<string> UploadAndSubmitAsync(
        this IJobClient client, JobSpec job, Action<string> note, CancellationToken cancellation, string? name = null, int priority = 0)
    {
        // Every path is checked before anything is sent.
        (string[] train, string[] test) = (Files(job.Data.Train), Files(job.Data.Test));
        List<string> network = await SendAsync(job.Model.Module?.File is { } script ? Files([script]) : []);
        job = job with { Data = job.Data with { Train = await SendAsync(train), Test = await SendAsync(test) } };
        job = job with { Model = job.Model.WithFile(_ => network[0]) };
        var submission = new Submission(JobFile.ToJson(job), name, Guid.NewGuid().ToString("N")) { Priority = priority };
        return await client.SubmitAsync(submission, cancellation);

        static bool IsRemote(string path) => StoreReference.IsInStore(path) || S3Address.Matches(path);

        static string[] Files(IReadOnlyList<string> patterns) =>
            [.. patterns.SelectMany(pattern => IsRemote(pattern) ? [pattern] : TableSource.Expand([pattern]))];

        async Task<List<string>> SendAsync(string[] files)
        {
            List<string> stored = [];
            foreach (string file in files)
            {
                stored.Add(IsRemote(file) ? file : await client.UploadFileAsync(file, note, cancellation));
            }

            return stored;
        }
    }

    /// <summary>The job's state, a few times a second, until it has ended. The last item is its final state.</summary>
    public static async IAsyncEnumerable<JobResult> WatchAsync(
        this IJobClient client, string id, [EnumeratorCancellation] CancellationToken cancellation)
    {
        for (; ; await Task.Delay(WatchInterval, cancellation))
        {
            JobResult job = await client.StatusAsync(id, cancellation);
            yield return job;
            if (job.Status.HasEnded())
            {
                yield break;
            }
        }
    }

    /// <summary>Copies a finished job's outputs. Nothing in the folder changes until all of them have arrived.</summary>
    public static async Task FetchAllAsync(this IJobClient client, string id, string folder, CancellationToken cancellation)
    {
        List<(string Name, byte[] Contents)> outputs = [];
        foreach (string name in JobOutputs.Names)
        {
            try
            {
                using var contents = new MemoryStream();
                await client.FetchAsync(id, name, contents, cancellation);
                outputs.Add((name, contents.ToArray()));
            }
            catch (RefusedException refusal)
                when (refusal.Reason == Refusal.NotFound && name is not (JobOutputs.Model or JobOutputs.Result))
            {
                // The silo that ran the job may be of a version that did not write it.
            }
        }

        Directory.CreateDirectory(folder);
        outputs.ForEach(output => AtomicFile.Write(Path.Combine(folder, output.Name), output.Contents));
    }

    private static async Task<string> UploadFileAsync(
        this IJobClient client, string path, Action<string> note, CancellationToken cancellation)
    {
        bool piped = path == FilePatterns.StandardInput;
        string name = piped ? "stdin" : UploadReference.NameFor(Path.GetFileName(path));
        await using Stream contents = piped
            ? Console.OpenStandardInput()
            : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, ClusterLimits.PieceBytes);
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
