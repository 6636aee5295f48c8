using static System.FormattableString;

namespace DistOpt.Training.Runs;

/// <summary>The heap that a job's coordinator needs at its peak. Rows do not count, since they are mapped files.</summary>
internal static class MemoryEstimate
{
    private const long BaseBytes = 16 << 20;

    // The fits' states with their copies for the folds, a checkpoint being written, and the model as JSON.
    private const long BytesPerParameter = 900;

    /// <summary>What the process may use: its heap's limit, its container's share or the machine's memory.</summary>
    public static long Available => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <summary>Gives the estimate, in bytes. Throws <see cref="InputException"/> if it is more than <see cref="Available"/>.</summary>
    public static long Require(PreparedJob job)
    {
        long parameters = job.Parameters, bytes = BaseBytes + (BytesPerParameter * parameters);
        return bytes <= Available
            ? bytes
            : throw new InputException(
                Invariant($"A model of {parameters:N0} parameters needs about {Spell(bytes)} of memory to train, and this process may use ")
                + $"{Spell(Available)}. Choose fewer features or smaller hidden layers, or give it more memory.");
    }

    public static string Spell(long bytes) => Invariant($"{bytes >> 20:N0} MB");
}
