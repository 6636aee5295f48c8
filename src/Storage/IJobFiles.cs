using DistOpt.Training.Runs;

namespace DistOpt.Storage;

/// <summary>
/// Where this silo finds a job's files. Messages carry ids and never paths, so no caller can point a grain elsewhere.
/// </summary>
internal interface IJobFiles
{
    /// <summary>Reads the job's data into shard files, unless that has been done. Blocks.</summary>
    PreparedJob Prepare(string id, long epoch, CancellationToken cancellation);

    /// <summary>A job that some silo has prepared.</summary>
    PreparedJob Open(string id);

    string CheckpointFolder(string id);

    string OutputFolder(string id, long epoch);

    /// <summary>A failure's message, with files named as the job's author knows them.</summary>
    string Explain(Exception failure);
}
