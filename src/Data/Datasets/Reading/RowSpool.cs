using System.Runtime.InteropServices;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Where a row is to go.</summary>
/// <param name="Draft">Its draft stratum; -1 for a row that is dropped.</param>
/// <param name="Weight">Its weight.</param>
/// <param name="Part">Its part.</param>
/// <param name="Slice">Which of <see cref="Core.Rows.ShardRows.Slices"/> it lies in, where its cluster or its time decides that.</param>
internal readonly record struct RowTag(int Draft, float Weight, Part Part, byte Slice = 0)
{
    public static RowTag Dropped => new(-1, 0, Part.Train);

    public bool IsIn(Part part) => Draft >= 0 && Part == part;
}

/// <summary>Parsed rows that wait for the encoder, which cannot be fitted until the last of them has been seen.</summary>
/// <param name="spool">Where they wait. Several may share one.</param>
internal sealed class RowSpool(Spool spool)
{
    private readonly Spool _spool = spool;

    public List<Entry> Entries { get; } = [];

    public void Add(RecordBatch batch, ReadOnlySpan<RowTag> tags)
    {
        using var words = new PooledList<WordHead>();
        using var letters = new PooledList<char>();
        foreach (Word word in batch.Words)
        {
            words.Add(new WordHead(word.Value, word.Slot, word.Text.Length, word.Kind));
            word.Text.CopyTo(letters.Extend(word.Text.Length));
        }

        using var codes = new PooledList<float>();
        using var exceptions = new PooledList<double>();
        double[] scales = CellPacking.ChooseScales(batch.Cells.Span, batch.Width);
        if (scales is not [])
        {
            CellPacking.Pack(batch.Cells.Span, scales, codes.Extend(batch.Cells.Count), exceptions);
        }

        Entries.Add(new Entry(
            batch.Width,
            [
                _spool.Write(tags), _spool.Write<double>(scales is [] ? batch.Cells.Span : exceptions.Span),
                _spool.Write<bool>(batch.Irregular),
                _spool.Write<WordHead>(words.Span), _spool.Write<char>(letters.Span), _spool.Write<int>(batch.SparseEnds.Span),
                _spool.Write<int>(batch.SparseIndices.Span), _spool.Write<double>(batch.SparseValues.Span),
                _spool.Write<byte>(batch.Pixels.Span), _spool.Write<double>(scales), _spool.Write<float>(codes.Span),
            ]));
    }

    /// <summary>The batch as it was, but for its line numbers. Safe on any thread.</summary>
    public RecordBatch Read(Entry entry, PooledList<RowTag> tags)
    {
        var batch = new RecordBatch(entry.Width);
        using var irregular = new PooledList<bool>();
        using var words = new PooledList<WordHead>();
        using var letters = new PooledList<char>();
        _spool.Read(entry.Blocks[0], tags);
        ReadCells(whole: entry.Blocks[1], scales: entry.Blocks[9], codes: entry.Blocks[10], batch.Cells);
        _spool.Read(entry.Blocks[2], irregular);
        _spool.Read(entry.Blocks[3], words);
        _spool.Read(entry.Blocks[4], letters);
        _spool.Read(entry.Blocks[5], batch.SparseEnds);
        _spool.Read(entry.Blocks[6], batch.SparseIndices);
        _spool.Read(entry.Blocks[7], batch.SparseValues);
        _spool.Read(entry.Blocks[8], batch.Pixels);
        batch.Lines.Extend(tags.Count).Clear();
        irregular.Span.CopyTo(batch.Irregular);
        int at = 0;
        foreach (WordHead word in words.Span)
        {
            batch.Words.Add(new Word(word.Slot, word.Kind, new string(letters.Span.Slice(at, word.Length)), word.Value));
            at += word.Length;
        }

        return batch;
    }

    /// <summary>For a batch that will not be read again.</summary>
    public void Release(Entry entry) => Array.ForEach(entry.Blocks, _spool.Release);

    private void ReadCells(Spool.Block whole, Spool.Block scales, Spool.Block codes, PooledList<double> cells)
    {
        if (scales.Count == 0)
        {
            _spool.Read(whole, cells);
            return;
        }

        using PooledList<double> exceptions = new(), scaleOfSlot = new();
        using var packed = new PooledList<float>();
        _spool.Read(whole, exceptions);
        _spool.Read(scales, scaleOfSlot);
        _spool.Read(codes, packed);
        CellPacking.Unpack(packed.Span, scaleOfSlot.Span, exceptions.Span, cells.Extend(packed.Count));
    }

    internal sealed record Entry(int Width, Spool.Block[] Blocks);

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct WordHead(double Value, int Slot, int Length, CellKind Kind);
}
