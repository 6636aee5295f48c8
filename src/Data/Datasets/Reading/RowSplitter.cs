using System.Runtime.InteropServices;
using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;
using static DistOpt.Core.MessageText;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// Assigns one source's rows to parts when the job has a holdout slice or an entity. All of an entity's rows share a part and a
/// fold. Only one of them counts towards a certificate, chosen by the seed and the rows' numbers alone, so that the rows which
/// are counted are independent.
/// </summary>
/// <param name="plan">The job.</param>
/// <param name="partition">The random split, which is applied to entities in place of rows.</param>
/// <param name="columns">Reads the rows' cells.</param>
/// <param name="testEntities">Entities whose rows may be test rows only.</param>
internal sealed class RowSplitter(IngestPlan plan, Partition partition, SplitColumns columns, HashSet<long> testEntities)
{
    // Random streams: Partition uses -1 and ShardPlan -2.
    private const long FoldStream = -3;
    private const long SampleStream = -4;
    private const long AnonymousStream = -5;

    private readonly Dictionary<long, Candidate> _sample = [];
    private long _candidates;
    private long _inHoldout;
    private long _overlapping;
    private long _anonymous;
    private string? _firstAnonymous;

    private DataSpec Data => plan.Data;

    public void Begin(RecordBatch batch) => columns.Begin(batch);

    /// <summary>The row's part, fold slice and entity; null if it must be left out.</summary>
    /// <param name="batch">The batch.</param>
    /// <param name="row">The row in it.</param>
    /// <param name="cells">Its cells for <see cref="ColumnRoles.Slots"/>.</param>
    /// <param name="number">Its number in the source, from 0.</param>
    /// <param name="table">Its file.</param>
    public (Part Part, byte Slice, long Entity)? Place(RecordBatch batch, int row, ReadOnlySpan<double> cells, long number, Table table)
    {
        if (columns.IsInHoldoutSlice(batch, row, cells, table))
        {
            _inHoldout++;
            return (Part.Test, 0, 0);
        }

        if (Data.Entity is null)
        {
            return (partition.Of(number), 0, 0);
        }

        long? named = columns.EntityOf(batch, cells);
        if (named is null)
        {
            _anonymous++;
            _firstAnonymous ??= table.Place(batch.Lines[row], Data.Entity);
        }

        long entity = named ?? (long)new CounterRng(0, number, AnonymousStream).Next();
        if (testEntities.Contains(entity))
        {
            _overlapping++;
            return null;
        }

        return (partition.Of(entity), (byte)new CounterRng(plan.Seed, entity, FoldStream).Below(ShardRows.Slices), entity);
    }

    /// <summary>Offers a row to stand for its entity in the certificate. Each of the entity's rows has the same chance.</summary>
    public void Offer(long entity, long number, RowTag tag, RowPrices prices)
    {
        _candidates++;
        ulong rank = new CounterRng(plan.Seed, number, SampleStream).Next();
        ref Candidate best = ref CollectionsMarshal.GetValueRefOrAddDefault(_sample, entity, out bool exists);
        if (!exists || rank < best.Rank)
        {
            best = new Candidate(rank, number, tag, prices);
        }
    }

    /// <summary>Leaves out the rows offered to a certificate, since a job that has them is read on one silo.</summary>
    public void WriteTo(WireWriter writer)
    {
        columns.WriteTo(writer);
        writer.Value(_inHoldout);
        writer.Value(_anonymous);
        writer.OptionalText(_firstAnonymous);
    }

    public void MergeFrom(WireReader reader)
    {
        columns.MergeFrom(reader);
        _inHoldout += reader.Value<long>();
        _anonymous += reader.Value<long>();
        _firstAnonymous = reader.OptionalTextUnless(_firstAnonymous);
    }

    /// <summary>Counts the rows that were chosen for the certificate, adds their numbers to the set, and reports what was done.</summary>
    public void Conclude(string source, StratumCollector strata, HashSet<long> chosen, ReadDiagnostics diagnostics)
    {
        foreach (Candidate candidate in _sample.Values)
        {
            strata.Count(candidate.Tag with { Part = Part.Certification }, candidate.Prices);
            chosen.Add(candidate.Number);
        }

        columns.Report(diagnostics);
        if (Data.HoldoutSlice is { } holdout && _inHoldout == 0)
        {
            throw new InputException(
                $"{source}: no labelled row satisfies data.holdout, {Quote(holdout.Text)}, so there are no test rows.");
        }

        if (_overlapping > 0)
        {
            diagnostics.Warn(
                "entity-in-test",
                $"Left {Count(_overlapping, "row")} out of training, because the same {Quote(Data.Entity!)} also has test rows.");
        }

        if (_anonymous > 0)
        {
            diagnostics.Warn(
                "missing-entity",
                $"Column {Quote(Data.Entity!)} has no value in {Count(_anonymous, "row")} (first: {_firstAnonymous}). "
                + "Each is taken as an entity of its own. If some belong together, splits and certificates do not know it.");
        }

        if (_candidates > 0)
        {
            diagnostics.Note(
                $"A certificate counts one row, chosen at random, for each value of {Quote(Data.Entity!)}: "
                + $"{Count(_sample.Count, "row")} of {Count(_candidates, "row")}.");
        }
    }

    private readonly record struct Candidate(ulong Rank, long Number, RowTag Tag, RowPrices Prices);
}
