using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Models;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers.Files;
using DistOpt.Storage.Shards;
using DistOpt.Training.Audits;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>
/// The files that one attempt at a job reads. Its coordinator expands the job's folders and globs once, and pins the list in the store,
/// so that every silo reads the same files even if more arrive.
/// </summary>
internal sealed class StoredAttempt
{
    private const string PinnedName = "files";

    /// <summary>More files than this are shared out, whatever their size.</summary>
    private const int MostFilesReadAlone = 32;

    private readonly FileVersions _versions = new();

    private StoredAttempt(JobStore store, string id, long epoch, JobRequest request)
    {
        Request = request;
        string destination = request is PredictRequest ? StoreLayout.Outputs(id, epoch) : StoreLayout.Prepared(id, epoch);
        Exchange = new SplitExchange(store, id, epoch, destination);
    }

    /// <summary>With each path naming one file, as this silo opens it.</summary>
    public JobRequest Request { get; }

    public SplitExchange Exchange { get; }

    /// <summary>For the coordinator. Throws <see cref="InputException"/> unless the job may read all that it names.</summary>
    public static StoredAttempt Begin(JobStore store, string id, long epoch)
    {
        List<string[]> pinned = [];
        var attempt = new StoredAttempt(store, id, epoch, store.RequireJob(id).MapPaths(patterns =>
        {
            IReadOnlyList<string> files = store.Paths.Resolve(patterns);
            pinned.Add([.. files.Select(store.Paths.ReferenceTo)]);
            return files;
        }));
        attempt._versions.Pin(attempt.Request.Paths());
        attempt.Exchange.Put(PinnedName, stream => stream.Write(WireWriter.Pack(writer => pinned.ForEach(writer.Object))));
        return attempt;
    }

    /// <summary>For the other silos.</summary>
    public static StoredAttempt Join(JobStore store, string id, long epoch)
    {
        var pinned = new WireReader(new SplitExchange(store, id, epoch, destination: "").Read(PinnedName));
        return new StoredAttempt(
            store, id, epoch, store.RequireJob(id).MapPaths(_ => [.. pinned.Object<string[]>().Select(store.Paths.Locate)]));
    }

    public static StoredModel LoadModel(string path)
    {
        using InputFile file = InputFile.Open(path);
        using Stream contents = file.OpenRead();
        return ModelFile.Load(contents, path);
    }

    /// <summary>
    /// For the coordinator: runs all the reading, on any silos, and throws <see cref="InputException"/> if a file is no longer the version
    /// that the attempt began with. That also takes the place of whatever failure the mixture caused.
    /// </summary>
    public T ReadPinned<T>(Func<T> read)
    {
        T outcome;
        try
        {
            outcome = read();
        }
        catch (Exception failure) when (failure is InputException or IOException and not StoreOfflineException)
        {
            _versions.Pin(Request.Paths());
            throw;
        }

        _versions.Pin(Request.Paths());
        return outcome;
    }

    /// <summary>False where the data is one split, which the coordinator reads sooner than it could share it out.</summary>
    public bool IsWorthSharing() =>
        Request.Paths().ToArray() is var files && (files.Length > MostFilesReadAlone || files.Sum(LengthOf) > InputSplit.UsualBytes);

    public AuditPlan CreateAuditPlan() => ((AuditRequest)Request).ToPlan(LoadModel);

    public SplitPredictor CreatePredictor()
    {
        var request = (PredictRequest)Request;
        return new SplitPredictor(
            LoadModel(request.Model), new FileSource(request.Data, request.ToReadOptions()), request.ToOptions(), Exchange);
    }

    public ISplitWorker CreateWorker() => Request switch
    {
        TrainRequest train => WorkerFor(PreparedJob.PlanOf(train.Job)),
        FrontierRequest sweep => WorkerFor(PreparedJob.PlanOf(sweep.ToSpec())),
        AuditRequest => WorkerFor(CreateAuditPlan().Ingest),
        _ => CreatePredictor(),
    };

    private static long LengthOf(string path)
    {
        using InputFile file = InputFile.Open(path);
        return file.Length;
    }

    private SplitWorker WorkerFor(IngestPlan plan) => new(plan, Exchange);
}
