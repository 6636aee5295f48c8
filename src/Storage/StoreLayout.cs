using System.Globalization;
using DistOpt.Contracts.Jobs;

namespace DistOpt.Storage;

/// <summary>
/// Where things lie in a store. Each attempt at a job writes under its own epoch, so a stale coordinator cannot damage its
/// successor's work.
/// </summary>
internal static class StoreLayout
{
    /// <summary>The store's identity, its owner and the list of jobs. Globs pass over a name that starts with '_'.</summary>
    public const string Cluster = "_cluster";

    public const string Jobs = "jobs";
    public const string Uploads = "uploads";

    /// <summary>Uploads that are still arriving.</summary>
    public const string Incoming = "incoming";

    public const int IdLength = 12;

    public static bool IsId(string id) => id.Length == IdLength && id.All(char.IsAsciiHexDigitLower);

    public static string Job(string id) => IsId(id) ? $"{Jobs}/{id}" : throw RefusedException.NoSuchJob(id);

    public static string JobFile(string id) => $"{Job(id)}/job.json";

    public static string Checkpoints(string id) => $"{Job(id)}/checkpoints";

    public static string Log(string id) => $"{Job(id)}/log";

    /// <summary>Where a cancelled job stood: its last status and its history.</summary>
    public static string Stopped(string id, long epoch) => OfEpoch(id, "stopped", epoch);

    public static string Outputs(string id, long epoch) => OfEpoch(id, "outputs", epoch);

    public static string Prepared(string id, long epoch) => OfEpoch(id, "prepared", epoch);

    /// <summary>What an attempt needs only while it reads the job's data.</summary>
    public static string Scratch(string id, long epoch) => OfEpoch(id, "preparing", epoch);

    private static string OfEpoch(string id, string purpose, long epoch) =>
        string.Create(CultureInfo.InvariantCulture, $"{Job(id)}/{purpose}-{epoch}");

    /// <summary>The epoch that wrote one of a job's files, or 0 if its key names none.</summary>
    public static long EpochOf(string key)
    {
        string epoch = key.Split('/') switch
        {
            [_, _, "checkpoints", string name] => name.Split('-')[0],
            [_, _, string folder, _, ..] => folder.Split('-')[^1],
            _ => "",
        };
        return long.TryParse(epoch, CultureInfo.InvariantCulture, out long number) ? number : 0;
    }
}
