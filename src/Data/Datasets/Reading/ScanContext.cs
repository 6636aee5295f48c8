using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// What earlier readings of the rows have shown. Rows are read again only if a column should have been read in another way, if they
/// are to be cut into periods, or if they turn out to be copies of each other.
/// </summary>
/// <param name="Number">From 1.</param>
internal sealed record ScanRound(int Number)
{
    /// <summary>The columns to tally. Null until the first file is open, and where the encoder is given.</summary>
    public FeatureChoice? Choice { get; init; }

    /// <summary>Null until the training rows' times are known.</summary>
    public Periods? Periods { get; init; }

    /// <summary>Whether the label, with no objective named, has too many numbers to be classes.</summary>
    public bool FoundAmounts { get; init; }

    /// <summary>If set, the rows that it encodes alike are copies, and are kept together.</summary>
    public Binding? Copies { get; init; }
}

/// <summary>All that is settled before a split of the training files, or of the test files, is scanned.</summary>
/// <param name="Plan">The job.</param>
/// <param name="Roles">As the first training file has them.</param>
/// <param name="Round">What earlier readings have shown.</param>
/// <param name="Role"><see cref="Split.TrainName"/> or <see cref="Split.TestName"/>: which files are read.</param>
/// <param name="Encoder">Null if it is yet to be fitted to these rows.</param>
internal sealed record ScanContext(IngestPlan Plan, ColumnRoles Roles, ScanRound Round, string Role, FeatureEncoder? Encoder)
{
    public ColumnRoles Roles { get; } = Round.FoundAmounts ? Roles.AsRegression() : Roles;

    /// <summary>Entities whose rows may be test rows only.</summary>
    public HashSet<long> TestEntities { get; init; } = [];

    public bool IsTraining => Role == Split.TrainName;

    public Clustering Clusters { get; } =
        Plan.Data.Entity is not null ? Clustering.Entities : Round.Copies is not null ? Clustering.Copies : Clustering.None;

    /// <summary>An audit counts all its rows, and offers them all to the certificate too, which takes one of each cluster.</summary>
    public bool KeepsCertificationRows => Plan.IsAudit && Clusters != Clustering.None;

    public double CertificationShare => KeepsCertificationRows ? 1 : Plan.CertificationShare;

    /// <summary>How rows, or whole clusters, are set aside at random.</summary>
    public Partition Partition => IsTraining
        ? new Partition(Plan.Seed, Plan.HasTestRows ? 0 : Plan.Data.Holdout ?? 0, CertificationShare)
        : Partition.AllTest;

    /// <summary>How many of a batch's slots come before those of the roles.</summary>
    public int FeatureSlots { get; } = Encoder?.ColumnNames.Count ?? Round.Choice!.Names.Length;

    public StratumCollector CreateStrata() => new(Roles, isSliced: Clusters != Clustering.None || Round.Periods is not null);

    /// <summary>Null where there is an encoder already.</summary>
    public TableStatistics? CreateStatistics(long split = 0) => Encoder is not null ? null : new(
        Array.ConvertAll(Round.Choice!.Names, name => new ColumnStatistics(name, Round.Choice.MatchingOf(name))), split);

    /// <summary>A table's rows, in batches that hold the features and then the roles.</summary>
    public IEnumerable<RecordBatch> Read(Table table)
    {
        Slot[] roles = Roles.Slots(table);
        if (Encoder is not null)
        {
            return Encoder.Read(table, roles);
        }

        if (table.Header.IsSparse != Roles.Header.IsSparse)
        {
            throw new InputException($"{table.Name} is not in the format of the files before it. LIBSVM cannot be mixed with tables.");
        }

        FeatureChoice choice = Round.Choice!;
        Slot[] features = [.. table.RequireEach(choice.Names, "which the first file has")
            .Select((column, place) => new Slot(column, choice.AsText.Contains(choice.Names[place])))];
        if (Plan.Data.Features is null)
        {
            table.RefuseColumnsBeyond(Roles.Header);
        }

        return table.Read(new Selection([.. features, .. roles], choice.SparseExcept is not null));
    }
}
