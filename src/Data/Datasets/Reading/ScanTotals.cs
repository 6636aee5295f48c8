using DistOpt.Core.Results;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using static DistOpt.Core.MessageText;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>What the coordinator keeps of one split, to place its rows.</summary>
/// <param name="Drafts">Its provisional strata.</param>
/// <param name="DraftNumbers">Their numbers among those of all splits.</param>
/// <param name="EndRow">The number of the row after its last.</param>
internal sealed record SplitSummary(List<ProvisionalStratum> Drafts, int[] DraftNumbers, long EndRow)
{
    /// <summary>The numbers of its rows that stand for their clusters in the certificate, ascending.</summary>
    public List<long> CertificationRows { get; } = [];

    public RowPlacement PlacementBy(int[] stratumOfDraft) =>
        new(Array.ConvertAll(DraftNumbers, draft => stratumOfDraft[draft]), [.. CertificationRows]);
}

/// <summary>Adds up the scans of one round's splits in order: the training files', then the test files'. It never sees a row.</summary>
internal sealed class ScanTotals(IngestPlan plan, ScanRound round)
{
    private ScanContext? _context;
    private SplitColumns _splitColumns = null!;
    private EncodingTally _surprises = new();
    private (string Role, FeatureEncoder? Encoder, HashSet<long> TestEntities) _source;

    public ReadDiagnostics Diagnostics { get; } = new();

    public List<DataFile> Files { get; } = [];

    public List<SplitSummary> Splits { get; } = [];

    /// <summary>Of the training files.</summary>
    public ScanContext Training { get; private set; } = null!;

    public RowTally TrainingRows { get; } = new();

    /// <summary>Of the source that is being read.</summary>
    public RowTally Rows { get; private set; } = null!;

    public StratumCollector Strata { get; private set; } = null!;

    /// <summary>Null where the encoder is given.</summary>
    public TableStatistics? Statistics { get; private set; }

    private string SerialAdvice => Rows.Times is { HasNumbers: true, HasOtherNumbers: false } ? DateText.AdviseOnSerial() : "";

    /// <summary>Reads one role's files: for an encoder that is already fitted or, if that is null, to fit one to them.</summary>
    public void Read(IIngestRoute route, TableSource source, string role, FeatureEncoder? encoder, CancellationToken cancellation)
    {
        bool isTraining = role == Split.TrainName;
        _source = (role, encoder, isTraining ? TestEntities.Find(plan, source, cancellation) : []);
        (_context, _surprises, Rows) = (null, new(), isTraining ? TrainingRows : new());
        route.Scan(source.Open(ColumnRoles.Inform(encoder?.Reading ?? ReadHints.None, plan), Diagnostics), this);
        RefuseUnusable(source.Name);
        CountCertificationRows();
        Report(source.Name);
    }

    /// <summary>How the source's rows are scanned, which its first table settles.</summary>
    public ScanContext ContextFor(Table table)
    {
        if (_context is null)
        {
            ColumnRoles roles = Training?.Roles ?? new ColumnRoles(plan.Data, plan.Keys, table);

            // The features are chosen in every round, for the notes that this gives.
            FeatureChoice? choice = _source.Encoder is null ? roles.ChooseFeatures(table) : null;
            _context = new ScanContext(plan, roles, round with { Choice = round.Choice ?? choice }, _source.Role, _source.Encoder)
            {
                TestEntities = _source.TestEntities,
            };
            _splitColumns = new SplitColumns(roles, plan.Data.HoldoutSlice);
            if (_context.IsTraining)
            {
                (Training, Strata, Statistics) = (_context, _context.CreateStrata(), _context.CreateStatistics());
            }
        }

        return _context;
    }

    public void Add(ScanReply reply)
    {
        Rows.Add(reply.Rows);
        _surprises.Add(reply.Surprises ?? new());
        if (reply.Features is { } features)
        {
            // One split alone cannot tell a column of too many categories from one of ids.
            Statistics!.Add(features);
            Statistics.RefuseOverflow();
        }

        Array.ForEach([.. _splitColumns.Keys.Zip(reply.Holdout)], key => key.First.Add(key.Second));
        Splits.Add(new SplitSummary(reply.Drafts, Strata.Add(reply.Drafts, reply.Keys), Rows.Rows));
    }

    private void RefuseUnusable(string source)
    {
        DataSpec data = plan.Data;
        bool needsLabels = _context?.Roles.KeepsUnlabelled != true;
        string? problem =
            Rows.Rows == 0 ? " has no rows of data."
            : Rows.Weightless > 0 && Rows.Rows == Rows.Weightless + (needsLabels ? Rows.Unlabelled : 0)
                ? $": every weight in column {Quote(data.Weight!)} is 0. Give some row a weight."
            : Rows.Rows == Rows.Unlabelled && (needsLabels || (_context!.IsTraining && !plan.IsAudit))
                ? $": no row has a value in the label column {Quote(Training.Roles.Label)}."
            : data.HoldoutSlice is { } holdout && Rows.InHoldoutSlice == 0
                ? $": no labelled row satisfies data.holdout, {Quote(holdout.Text)}, so there are no test rows."
            : Rows.Times is { HasDates: true, HasNumbers: true }
                ? $": column {Quote(data.Time!)} ({plan.TimeSetting}) holds both dates and numbers. Write all its times in one way."
                    + SerialAdvice
            : null;
        if (problem is not null)
        {
            throw new InputException(source + problem);
        }
    }

    // In the rows' order, so that their weights add up alike on every route.
    private void CountCertificationRows()
    {
        CertificateCandidate[] chosen = [.. Rows.Candidates.Items.Values];
        int split = 0;
        foreach (CertificateCandidate row in chosen is [] ? chosen : [.. chosen.OrderBy(row => row.Number)])
        {
            while (Splits[split].EndRow <= row.Number)
            {
                split++;
            }

            Splits[split].CertificationRows.Add(row.Number);
            Splits[split].Drafts[row.Tag.Draft].Count(row.Tag, row.Prices);
            Strata.Drafts[Splits[split].DraftNumbers[row.Tag.Draft]].Count(row.Tag, row.Prices);
        }
    }

    private void Report(string source)
    {
        DataSpec data = plan.Data;
        Array.ForEach(_splitColumns.Keys, key => key.Report(Diagnostics));
        if (SerialAdvice != "")
        {
            Diagnostics.Note($"Column {Quote(data.Time!)} ({plan.TimeSetting}) holds numbers, which put the rows in order.{SerialAdvice}");
        }

        if (Rows.Overlapping > 0)
        {
            Diagnostics.Warn(
                "entity-in-test",
                $"Left {Count(Rows.Overlapping, "row")} out of training, because the same {Quote(data.Entity!)} also has test rows.");
        }

        if (Rows.Anonymous > 0)
        {
            Diagnostics.Warn(
                "missing-entity",
                $"Column {Quote(data.Entity!)} has no value in {Count(Rows.Anonymous, "row")} (first: {Rows.FirstAnonymous}). "
                + "Each is taken as an entity of its own. If some belong together, splits and certificates do not know it.");
        }

        if (round.Copies is not null && _context!.IsTraining)
        {
            Diagnostics.Warn(
                "copied-rows",
                $"{source}: many rows are copies of others, far beyond chance. A row's copies stay on one side of every split, and count "
                + "once in a certificate. If the rows are independent all the same, name a column of row ids as data.entity.");
        }

        if (Rows.Offered > 0)
        {
            string cluster = data.Entity is null ? "set of copies" : $"value of {Quote(data.Entity)}";
            Diagnostics.Note(
                $"A certificate counts one row, chosen at random, for each {cluster}: "
                + $"{Count(Rows.Candidates.Items.Count, "row")} of {Count(Rows.Offered, "row")}.");
        }

        if (data.Costs is not null && !plan.Keys.CountsCost && plan.Encoder is null)
        {
            Diagnostics.Warn("unused-costs", "The job gives costs, but nothing uses them. Add 'minimize: cost', or a bound on cost.");
        }

        if (Rows.Unlabelled > 0)
        {
            string rows = $"{Count(Rows.Unlabelled, "row")} with no label (first: {Rows.FirstUnlabelled}).";
            Diagnostics.Warn(
                "unlabelled-rows",
                Training.Roles.KeepsUnlabelled ? $"Kept {rows} They count only in the rates that need no label." : $"Left out {rows}");
        }

        if (Rows.Weightless > 0)
        {
            Diagnostics.Note($"{source}: left out {Count(Rows.Weightless, "row")} of weight 0.");
        }

        Array.ForEach([.. _surprises.Warnings(_source.Encoder ?? FeatureEncoder.None, source, namesRareValues: false)], Diagnostics.Warn);
    }
}
