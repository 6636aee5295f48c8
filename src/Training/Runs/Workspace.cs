using System.Text.Json;
using DistOpt.Core.Results;
using DistOpt.Data.Storage;
using DistOpt.Training.Outputs;
using DistOpt.Training.Requests;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>
/// One command's hold on its output folder. Shard files, checkpoints and unfinished outputs lie in a private, hidden folder of it: on
/// the disk that the user chose, where the system's temporary folder may be small or held in memory. Nothing else there is touched until
/// <see cref="Publish"/>.
/// </summary>
internal sealed class Workspace : IDisposable
{
    private readonly OutputFolder _outputs;
    private readonly string _root;
    private readonly bool _folderIsNew;
    private readonly FileStream _lock;
    private bool _begun;

    public Workspace(string folder, JobRequest request)
        : this(folder, request.KindName(), request.Paths())
    {
    }

    /// <summary>Takes the folder for a kind of work that reads some inputs, as <see cref="OutputFolder"/> describes them.</summary>
    /// <exception cref="InputException">The folder cannot be used, or the outputs would destroy something in it.</exception>
    public Workspace(string folder, string? kind, IEnumerable<string> inputs)
    {
        Folder = folder.Length > 0 ? Path.GetFullPath(folder) : throw new InputException("--out is empty. Name a folder.");
        _outputs = new OutputFolder(folder, kind, inputs);
        _outputs.Check();
        _root = Path.Combine(Folder, ".distopt");
        _folderIsNew = !Directory.Exists(Folder);
        try
        {
            TemporaryFile.CreatePrivateFolder(_root);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot use '{folder}' as the output folder: {failure.Message} Choose another with --out.", failure);
        }

        try
        {
            _lock = new FileStream(
                Path.Combine(_root, "lock"), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 1, FileOptions.DeleteOnClose);
        }
        catch (IOException failure)
        {
            throw new InputException($"Another run is writing to '{folder}'. Wait for it, or choose another folder with --out.", failure);
        }

        // A killed command leaves these behind.
        Delete(DataFolder, Staging);
    }

    public string Folder { get; }

    public string DataFolder => Path.Combine(_root, "data");

    public string CheckpointFolder => Path.Combine(_root, "checkpoints");

    /// <summary>Where outputs are written. Those of a run that has begun are kept with its checkpoints, which count on them.</summary>
    public string Staging => Path.Combine(_root, _begun ? "unfinished" : "outputs");

    /// <summary>After <see cref="Publish"/>: whether the outputs that last met their requirements were set aside for these.</summary>
    public bool KeepsLastMet { get; private set; }

    /// <summary>Whether the unfinished run here is of a version up to 0.1.0, which wrote its fingerprint alone.</summary>
    public bool HoldsRunOfFirstVersion => File.Exists(StartedFile) && File.ReadAllText(StartedFile).Split(' ') is [[_, ..]];

    // Says which version started which job here, even if it was killed before its first checkpoint.
    private string StartedFile => Path.Combine(CheckpointFolder, "started");

    /// <summary>Starts afresh, or checks that the run to be resumed is this job on this data. Says whether it has a checkpoint.</summary>
    public bool Begin(string fingerprint, bool resume)
    {
        // Each version has fingerprints of its own.
        if (resume && Earlier() is [string version, string earlier] && version == ResultBuilder.Version && earlier != fingerprint)
        {
            throw new InputException(
                $"Cannot resume: the job or its data has changed since the run in '{Folder}' began. Leave out --resume to start again.");
        }

        _begun = true;
        bool hasCheckpoint = resume && Directory.Exists(CheckpointFolder) && Directory.GetFiles(CheckpointFolder, "*.checkpoint") is not [];
        if (!hasCheckpoint)
        {
            Delete(CheckpointFolder, Staging);
        }

        Directory.CreateDirectory(CheckpointFolder);
        File.WriteAllText(StartedFile, $"{ResultBuilder.Version} {fingerprint}");
        return hasCheckpoint;
    }

    /// <summary>Moves the outputs from <see cref="Staging"/> into the folder. The run's checkpoints are then of no more use.</summary>
    public void Publish()
    {
        KeepsLastMet = _outputs.ReplaceWith(Staging);
        Delete(_begun ? [CheckpointFolder, Staging] : [Staging]);
    }

    /// <summary>The result of a stopped run. It is written too, unless the folder holds earlier outputs, whose result must stay.</summary>
    public JobResult RecordCancellation(JobResult? latest, PreparedJob job)
    {
        JobResult result = (latest ?? new JobResult { Status = JobStatus.Running }) with
        {
            Status = JobStatus.Cancelled,
            Phase = null,
            Stop = StopReason.Cancelled,
            Version = ResultBuilder.Version,
            Fingerprint = job.Fingerprint,
        };
        if (!File.Exists(Path.Combine(Folder, JobOutputs.Model)) && !File.Exists(Path.Combine(Folder, JobOutputs.Report)))
        {
            _outputs.Check();
            AtomicFile.Write(Path.Combine(Folder, JobOutputs.Result), ResultJson.ToBytes(result));
        }

        return result;
    }

    public void Dispose()
    {
        Delete(_begun ? [DataFolder] : [DataFolder, Staging]);
        _lock.Dispose();
        OutputFolder.DeleteIfEmpty(_root);
        if (_folderIsNew)
        {
            OutputFolder.DeleteIfEmpty(Folder);
        }
    }

    private static void Delete(params string[] folders)
    {
        foreach (string folder in folders.Where(Directory.Exists))
        {
            Directory.Delete(folder, recursive: true);
        }
    }

    // The version and the fingerprint of the folder's latest run.
    private string[] Earlier()
    {
        string result = Path.Combine(Folder, JobOutputs.Result);
        try
        {
            return File.Exists(StartedFile) ? File.ReadAllText(StartedFile).Split(' ')
                : File.Exists(result) && ResultJson.FromBytes(File.ReadAllBytes(result)) is var run ? [run.Version!, run.Fingerprint!]
                : [];
        }
        catch (JsonException)
        {
            return [];
        }
    }
}
