using System.Security.Cryptography;
using System.Text;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.ObjectStores;
using DistOpt.Storage.Cluster;
using DistOpt.Storage.Shards;
using DistOpt.Storage.Uploads;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>
/// All that a cluster keeps, in a folder or a bucket that its silos share. See <see cref="StoreLayout"/>. Its methods block.
/// </summary>
internal sealed class JobStore(IObjectStore objects, string storeId, UploadStore uploads, ShardCache? cache, S3Address[] allowedData)
{
    public IObjectStore Objects { get; } = objects;

    /// <summary>The store's identity.</summary>
    public string Id { get; } = storeId;

    public UploadStore Uploads => uploads;

    public PreparedFiles Prepared { get; } = new(objects, cache);

    /// <summary>Null for a store in a folder.</summary>
    public ShardCache? Cache { get; } = cache;

    /// <summary>A folder on this silo's own disk.</summary>
    public string ScratchFolder => Cache?.Folder ?? Path.GetTempPath();

    public DataPaths Paths { get; } = new(objects, allowedData);

    public StoreClaim Claim { get; } = new(objects, storeId);

    public JobLog Log { get; } = new(objects);

    public StoreCleaner Cleaner => field ??= new(this);

    /// <summary>Opens the store in a folder, and creates it if there is none.</summary>
    public static JobStore InFolder(string root, params S3Address[] allowedData)
    {
        var unguarded = new FolderStore(Directory.CreateDirectory(root).FullName);
        string id = Identity.Establish(unguarded), marker = $"{StoreLayout.Cluster}/mounted-{id}";
        unguarded.PutIfAbsent(marker, []);
        var folder = new FolderStore(root, marker);
        return new JobStore(folder, id, new FolderUploads(folder), cache: null, allowedData);
    }

    /// <summary>Opens the store under a prefix of a bucket that exists.</summary>
    public static JobStore InBucket(S3Store bucket, ShardCache cache, params S3Address[] allowedData) =>
        new(bucket, Identity.Establish(bucket), new BucketUploads(bucket), cache, allowedData);

    /// <summary>An id follows from the submission's key, so a retry finds the job that it made. Each owner has keys of its own.</summary>
    public static string IdOf(Submission submission)
    {
        string key = submission.Owner is null ? submission.Key : $"{submission.Owner}\n{submission.Key}";
        return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(key)))[..StoreLayout.IdLength];
    }

    /// <summary>Whether an exception is one by which a store fails.</summary>
    public static bool IsFailure(Exception failure) => failure is IOException or UnauthorizedAccessException;

    /// <summary>Runs a grain's work on the store off its scheduler, and turns the store's failures into refusals.</summary>
    public async Task<T> RunAsync<T>(Func<T> work)
    {
        try
        {
            return await Blocking.Run(work);
        }
        catch (Exception failure) when (IsFailure(failure))
        {
            throw new RefusedException(Refusal.StoreUnavailable, Explain(failure));
        }
    }

    public Task RunAsync(Action work) => RunAsync(() =>
    {
        work();
        return true;
    });

    /// <summary>A failure's message, with files named as a job's author knows them.</summary>
    public string Explain(Exception failure)
    {
        string root = Objects is FolderStore folder ? folder.Root + Path.DirectorySeparatorChar : Objects.Locate("");
        string message =
            UploadStore.FolderInMessage.Replace(failure.Message.Replace(root, StoreReference.Prefix, StringComparison.Ordinal), "");
        string state = Objects is FolderStore ? "mounted" : "reachable";
        return IsFailure(failure)
            ? $"The cluster's store failed: {MessageText.Printable(message.TrimEnd('.'))}. "
                + $"Check that it is {state}, writable and not full, then try again."
            : message;
    }

    /// <summary>Checks a job's text and the paths that it names, and keeps it.</summary>
    /// <param name="id">From <see cref="IdOf"/>.</param>
    /// <param name="text">A job file, or another <see cref="JobRequest"/>.</param>
    /// <param name="restricted">Whether to keep the job out of other jobs' files.</param>
    public JobRequest Add(string id, string text, bool restricted = false)
    {
        var job = JobRequest.Parse(text);
        job.Validate();
        byte[] json = Encoding.UTF8.GetBytes(job.ToJson());
        string key = StoreLayout.JobFile(id);
        if (Objects.Find(key) is null)
        {
            try
            {
                job.MapPaths(paths => Paths.Resolve(paths, restricted));
            }
            catch (InputException failure)
            {
                throw new InputException(Explain(failure));
            }

            if (Objects.PutIfAbsent(key, json))
            {
                return job;
            }
        }

        return ReadJob(id)?.ToJson() == job.ToJson()
            ? job
            : throw new RefusedException(Refusal.Conflict, $"This key has already made job {id}, which is another job. Use a new key.");
    }

    /// <summary>Null if the job's file is gone or damaged.</summary>
    public JobRequest? ReadJob(string id)
    {
        try
        {
            return Objects.Read(StoreLayout.JobFile(id)) is { } json ? JobRequest.Parse(Encoding.UTF8.GetString(json)) : null;
        }
        catch (InputException)
        {
            return null;
        }
    }

    public JobRequest RequireJob(string id) => ReadJob(id) ?? throw new IOException($"The file of job {id} is missing or damaged");

    /// <summary>A finished job's result. For work other than training it lists the files that the command would write.</summary>
    public JobResult ReadResult(JobRecord job)
    {
        JobResult result = ResultJson.FromBytes(ReadOutput(job, JobOutputs.Result));
        if (result.Answer is null && job.Summary.Kind is null or AuditRequest.Name)
        {
            result = result with { Answer = Verdict.Of(result) };
        }

        if (job.Summary.Kind is null)
        {
            return result;
        }

        string folder = StoreLayout.Outputs(job.Summary.Id, job.Epoch);
        IEnumerable<string> names = Objects.List(folder).Select(output => output.Key[(folder.Length + 1)..]).Where(OutputNames.IsValid);
        return result with { Outputs = [.. names.Where(name => name != JobOutputs.Result || job.Summary.Kind == AuditRequest.Name)] };
    }

    /// <summary>A cancelled job's last status or its history, by the output's name. Null for any other job, or if none was kept.</summary>
    public byte[]? ReadStopped(JobRecord job, string name) =>
        job.Summary.Status == JobStatus.Cancelled ? Objects.Read($"{StoreLayout.Stopped(job.Summary.Id, job.Epoch)}/{name}") : null;

    /// <summary>Part of one of a finished job's outputs.</summary>
    public byte[] ReadOutput(JobRecord job, string name, long offset = 0, int length = int.MaxValue)
    {
        (string id, JobStatus status) = (job.Summary.Id, job.Summary.Status);
        if (!status.HasOutputs())
        {
            throw new RefusedException(Refusal.Conflict, $"Job {id} has no outputs: its status is {status.Word()}.");
        }

        string folder = StoreLayout.Outputs(id, job.Epoch);
        if (OutputNames.IsValid(name) && Objects.Read($"{folder}/{name}", offset, length) is { } piece)
        {
            return piece;
        }

        return Objects.List(folder).Count > 0
            ? throw new RefusedException(Refusal.NotFound, $"Job {id} has no output {MessageText.Quote(name)}.")
            : throw new IOException($"The outputs of job {id} are missing");
    }

    /// <summary>Every job's files, by its id, whether or not the job is listed.</summary>
    public IEnumerable<IGrouping<string, StoredObject>> FilesByJob() =>
        Objects.List(StoreLayout.Jobs).GroupBy(file => file.Key.Split('/')[1]).Where(files => StoreLayout.IsId(files.Key));
}
