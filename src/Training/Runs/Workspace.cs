using System.Text.Json;
using DistOpt.Core.Results;
using DistOpt.Data.Storage;
using DistOpt.Training.Checkpoints;

namespace DistOpt.Training.Runs;

/// <summary>
/// A local run's shard files and checkpoints, in a hidden folder of the output folder: on the disk that the user chose,
/// where the system's temporary folder may be small or held in memory. Nothing else there is touched until the run ends.
/// </summary>
internal sealed class Workspace : IDisposable
{
    private readonly string _root;
    private readonly bool _outputIsNew;
    private readonly FileStream _lock;
    private bool _keepCheckpoints = true;

    public Workspace(string outputFolder)
    {
        OutputFolder = Path.GetFullPath(outputFolder);
        _root = Path.Combine(OutputFolder, ".distopt");
        _outputIsNew = !Directory.Exists(OutputFolder);
        try
        {
            Directory.CreateDirectory(_root);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException(
                $"Cannot use '{outputFolder}' as the output folder: {failure.Message} Choose another with --out.", failure);
        }

        try
        {
            _lock = new FileStream(
                Path.Combine(_root, "lock"), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
        }
        catch (IOException failure)
        {
            throw new InputException(
                $"Another run is writing to '{outputFolder}'. Wait for it, or choose another folder with --out.", failure);
        }

        // A killed run leaves its shards behind.
        Delete(DataFolder);
    }

    public string OutputFolder { get; }

    public string DataFolder => Path.Combine(_root, "data");

    public string CheckpointFolder => Path.Combine(_root, "checkpoints");

    // Says which job was started here, even if it was killed before its first checkpoint.
    private string StartedFile => Path.Combine(CheckpointFolder, "started");

    /// <summary>Starts afresh, or checks that the run to be resumed is this job on this data. Says whether there is one.</summary>
    public bool Begin(string fingerprint, bool resume)
    {
        if (resume && Earlier() is { Length: > 0 } earlier && earlier != fingerprint)
        {
            throw new InputException(
                $"Cannot resume: the job or its data has changed since the run in '{OutputFolder}' began. Leave out --resume to "
                + "start again.");
        }

        if (!resume)
        {
            Delete(CheckpointFolder);
        }

        Directory.CreateDirectory(CheckpointFolder);
        File.WriteAllText(StartedFile, fingerprint);
        return resume && Checkpoints(fingerprint).LoadNewest() is not null;
    }

    public CheckpointFolder Checkpoints(string fingerprint) => new(CheckpointFolder, fingerprint);

    /// <summary>Call once the outputs are written: the checkpoints are then of no more use.</summary>
    public void Complete() => _keepCheckpoints = false;

    /// <summary>
    /// The result of a run that was stopped. It is written too, unless that would part an earlier model from its own.
    /// </summary>
    public JobResult RecordCancellation(JobResult? latest, PreparedJob job)
    {
        JobResult result = (latest ?? new JobResult { Status = JobStatus.Running }) with
        {
            Status = JobStatus.Cancelled,
            Phase = null,
            Stop = StopReason.Cancelled,
            Fingerprint = job.Fingerprint,
        };
        if (!File.Exists(Path.Combine(OutputFolder, JobOutputs.Model)))
        {
            AtomicFile.Write(Path.Combine(OutputFolder, JobOutputs.Result), ResultJson.ToBytes(result));
        }

        return result;
    }

    public void Dispose()
    {
        Delete(DataFolder);
        if (!_keepCheckpoints)
        {
            Delete(CheckpointFolder);
        }

        _lock.Dispose();
        DeleteIfEmpty(_root);
        if (_outputIsNew)
        {
            DeleteIfEmpty(OutputFolder);
        }
    }

    private static void Delete(string folder)
    {
        if (Directory.Exists(folder))
        {
            Directory.Delete(folder, recursive: true);
        }
    }

    private static void DeleteIfEmpty(string folder)
    {
        if (Directory.Exists(folder) && !Directory.EnumerateFileSystemEntries(folder).Any())
        {
            Directory.Delete(folder);
        }
    }

    private string? Earlier()
    {
        string result = Path.Combine(OutputFolder, JobOutputs.Result);
        try
        {
            return File.Exists(StartedFile) ? File.ReadAllText(StartedFile)
                : File.Exists(result) ? ResultJson.FromBytes(File.ReadAllBytes(result)).Fingerprint
                : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
