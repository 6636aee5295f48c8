using DistOpt.Core.Sampling;

namespace DistOpt.Core.Rows;

/// <summary>
/// A shard's rows, sorted by stratum and shuffled within each. A stratum's rows share their label and groups, so sums need no
/// branches, and any run of them is a random sample of the stratum.
/// </summary>
/// <param name="Features">The encoded rows.</param>
/// <param name="StratumStarts">Where each stratum of the data set starts, then the row count. A stratum may be empty here.</param>
/// <param name="Weights">Each row's weight, above zero; empty if all are 1.</param>
internal sealed record ShardRows(FeatureRows Features, int[] StratumStarts, ReadOnlyMemory<float> Weights = default)
{
    /// <summary>Each stratum's rows are cut into this many consecutive slices. A fold is a run of them.</summary>
    public const int Slices = 16;

    /// <summary>
    /// Where each slice of each stratum starts, then the row count; null if strata are divided evenly. A cluster's rows share a slice.
    /// With a time column the slices are consecutive periods instead, of which some are empty if there are few distinct times.
    /// </summary>
    public int[]? SliceStarts { get; init; }

    /// <summary>What a mistake on each row costs; empty unless prices come from a column.</summary>
    public ReadOnlyMemory<float> Prices { get; init; }

    /// <summary>Empty unless the job is a regression.</summary>
    public ReadOnlyMemory<RowAmounts> Amounts { get; init; }

    /// <summary>Each row's number, or date as days since 1970, in the time column; empty if there is none.</summary>
    public ReadOnlyMemory<double> Times { get; init; }

    /// <summary>Row after row, its probability of each of the table's profiles; empty without memberships.</summary>
    public ReadOnlyMemory<float> Memberships { get; init; }

    public int Profiles => Memberships.IsEmpty ? 1 : Memberships.Length / Features.Count;

    /// <summary>Told the start and count of each run that a mini-batch is about to read. Null where the rows fit the memory.</summary>
    public Action<int, int>? Expect { get; init; }

    /// <summary>One of a row's profiles, drawn by its probabilities, for a sample whose rows must each be in one group.</summary>
    public int DrawProfile(int row)
    {
        int profile = 0;
        double rest = Profiles == 1 ? 0 : new CounterRng(0, row).Uniform();
        while (profile + 1 < Profiles && (rest -= Memberships.Span[(row * Profiles) + profile]) >= 0)
        {
            profile++;
        }

        return profile;
    }
}
