using static System.FormattableString;

namespace DistOpt.Core.Results;

/// <summary>How far the reading of a job's training files, or then of its test files, has come.</summary>
/// <param name="Rows">Parsed so far.</param>
/// <param name="Bytes">About how much of the files those rows take.</param>
/// <param name="TotalBytes">The size of all the files, where it is known.</param>
internal sealed record ReadProgress(long Rows, long Bytes, long? TotalBytes = null)
{
    public string Describe() =>
        Invariant($"{Rows:N0} rows, {Bytes / 1e6:N0}{(TotalBytes is { } total ? Invariant($" of {total / 1e6:N0}") : "")} MB");
}
