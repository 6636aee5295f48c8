using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Storage;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>
/// The folder that all silos share. <c>jobs/ID</c> holds <c>job.json</c>, <c>prepared</c>, <c>checkpoints</c> and
/// <c>outputs-EPOCH</c>. Each attempt writes under its own epoch, so a stale coordinator cannot damage its successor's work.
/// </summary>
internal sealed class JobStore : IJobFiles
{
    private const int IdLength = 12;
    private const string JobFileName = "job.json";

    private static readonly TimeSpan RemnantLifetime = TimeSpan.FromHours(1);

    private readonly string _jobs;

    public JobStore(string root)
    {
        Root = Path.TrimEndingDirectorySeparator(Path.GetFullPath(root));
        Uploads = new UploadStore(Root);
        _jobs = Path.Combine(Root, "jobs");
    }

    public string Root { get; }

    public UploadStore Uploads { get; }

    /// <summary>An id follows from the submission's key, so a retry finds the job that it made.</summary>
    public static string IdOf(string key) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(key)))[..IdLength];

    public static string Unavailable(string cause) =>
        $"The cluster's store failed: {cause.TrimEnd('.')}. Check that it is mounted, writable and not full, then try again.";

    public static IEnumerable<FileSystemInfo> Entries(string folder) =>
        Directory.Exists(folder) ? new DirectoryInfo(folder).GetFileSystemInfos() : [];

    public static void DeleteFolder(string folder)
    {
        try
        {
            Directory.Delete(folder, recursive: true);
        }
        catch (Exception gone) when (gone is DirectoryNotFoundException or FileNotFoundException)
        {
            // It was never made, or another silo was quicker.
        }
    }

    public static void FlushToDisk(string path)
    {
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
        stream.Flush(flushToDisk: true);
    }

    /// <summary>Throws unless this silo can write to the store now.</summary>
    public void Probe()
    {
        using FileStream probe = File.Create(Path.Combine(Root, $".probe-{Guid.NewGuid():N}"), 0, FileOptions.DeleteOnClose);
        probe.WriteByte(0);
    }

    /// <summary>Checks a job's text and the paths that it names, and keeps it.</summary>
    public JobSpec Add(string id, string text)
    {
        JobSpec job = JobFile.Parse(text, "job", []);
        string json = JobFile.ToJson(job), path = Path.Combine(FolderOf(id), JobFileName);
        if (File.Exists(path))
        {
            return File.ReadAllText(path) == json
                ? job
                : throw new RefusedException(
                    Refusal.Conflict, $"This key has already made job {id}, which is another job. Use a new key.");
        }

        try
        {
            Locate(job);
        }
        catch (InputException failure)
        {
            throw new InputException(Explain(failure));
        }

        Directory.CreateDirectory(FolderOf(id));
        AtomicFile.Write(path, Encoding.UTF8.GetBytes(json));
        return job;
    }

    public PreparedJob Prepare(string id, long epoch, CancellationToken cancellation)
    {
        string prepared = PreparedFolder(id), draft = EpochFolder(id, "preparing", epoch);
        if (!Directory.Exists(prepared))
        {
            JobSpec job = Locate(JobFile.Parse(File.ReadAllText(Path.Combine(FolderOf(id), JobFileName)), "job", []));
            try
            {
                PreparedJob.Prepare(job, Directory.CreateDirectory(draft).FullName, cancellation);
                Array.ForEach(Directory.GetFiles(draft, "*", SearchOption.AllDirectories), FlushToDisk);
                Directory.Move(draft, prepared);
            }
            catch (IOException) when (Directory.Exists(prepared))
            {
                // An earlier attempt got there first, with the same bytes.
            }
            finally
            {
                DeleteFolder(draft);
            }
        }

        return Open(id);
    }

    public PreparedJob Open(string id) => PreparedJob.Open(PreparedFolder(id));

    public string CheckpointFolder(string id) => Path.Combine(FolderOf(id), "checkpoints");

    public string OutputFolder(string id, long epoch) => EpochFolder(id, "outputs", epoch);

    public string OutputFile(JobRecord job, string name)
    {
        (string id, JobStatus status) = (job.Summary.Id, job.Summary.Status);
        if (!status.HasModel())
        {
            throw new RefusedException(Refusal.Conflict, $"Job {id} has no outputs: its status is {status.Word()}.");
        }

        string folder = OutputFolder(id, job.Epoch);
        return JobOutputs.Names.Contains(name) && (File.Exists(Path.Combine(folder, name)) || !Directory.Exists(folder))
            ? Path.Combine(folder, name)
            : throw new RefusedException(Refusal.NotFound, $"Job {id} has no output {MessageText.Quote(name)}.");
    }

    public string Explain(Exception failure)
    {
        string message = failure.Message.Replace(Root + Path.DirectorySeparatorChar, StoreReference.Prefix, StringComparison.Ordinal);
        message = UploadStore.FolderInMessage.Replace(message, "");
        return failure is IOException or UnauthorizedAccessException ? Unavailable(message) : message;
    }

    /// <summary>Deletes a finished job's shard files and checkpoints, and whatever other attempts left.</summary>
    public void KeepOnlyOutputs(string id, long epoch)
    {
        foreach (DirectoryInfo folder in Entries(FolderOf(id)).OfType<DirectoryInfo>())
        {
            if (folder.FullName != OutputFolder(id, epoch))
            {
                DeleteFolder(folder.FullName);
            }
        }
    }

    /// <summary>Deletes a job's files, and those of its uploads that no other job names. False if there were none.</summary>
    public bool Delete(string id)
    {
        if (!IsId(id) || !Directory.Exists(FolderOf(id)))
        {
            return false;
        }

        string[] uploads = [.. UploadsOf(FolderOf(id))];
        DeleteFolder(FolderOf(id));
        foreach (string upload in uploads.Except(UploadsInUse()))
        {
            Uploads.Delete(upload);
        }

        return true;
    }

    /// <summary>
    /// Deletes what failures left behind. It goes by the store alone and never by the registry, so losing Redis loses no model.
    /// </summary>
    public void Sweep(DateTime utcNow)
    {
        foreach (FileSystemInfo job in Entries(_jobs).Where(job => IsId(job.Name)))
        {
            if (utcNow - job.LastWriteTimeUtc > RemnantLifetime && !Entries(job.FullName).Any(entry => entry.Name == JobFileName))
            {
                DeleteFolder(job.FullName);
            }
        }

        Uploads.Sweep(utcNow, UploadsInUse());
    }

    private static bool IsId(string id) => id.Length == IdLength && id.All(char.IsAsciiHexDigitLower);

    private static IEnumerable<string> UploadsOf(string folder)
    {
        try
        {
            DataSpec data = JobFile.Parse(File.ReadAllText(Path.Combine(folder, JobFileName)), "job", []).Data;
            return data.Train.Concat(data.Test).Select(UploadReference.Parse).OfType<UploadReference>().Select(upload => upload.Sha256);
        }
        catch (Exception gone) when (gone is DirectoryNotFoundException or FileNotFoundException)
        {
            return [];
        }
    }

    private HashSet<string> UploadsInUse() => [.. Entries(_jobs).SelectMany(job => UploadsOf(job.FullName))];

    private JobSpec Locate(JobSpec job) => job with
    {
        Data = job.Data with { Train = StorePaths.Resolve(Root, job.Data.Train), Test = StorePaths.Resolve(Root, job.Data.Test) },
    };

    private string FolderOf(string id) => IsId(id) ? Path.Combine(_jobs, id) : throw RefusedException.NoSuchJob(id);

    private string PreparedFolder(string id) => Path.Combine(FolderOf(id), "prepared");

    private string EpochFolder(string id, string purpose, long epoch) =>
        Path.Combine(FolderOf(id), string.Create(CultureInfo.InvariantCulture, $"{purpose}-{epoch}"));
}
