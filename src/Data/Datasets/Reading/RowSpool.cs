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

        Entries.Add(new Entry(
            batch.Width,
            [
                spool.Write(tags), spool.Write<double>(batch.Cells.Span), spool.Write<WordHead>(words.Span),
                spool.Write<char>(letters.Span), spool.Write<int>(batch.SparseEnds.Span), spool.Write<int>(batch.SparseIndices.Span),
                spool.Write<double>(batch.SparseValues.Span), spool.Write<byte>(batch.Pixels.Span),
            ]));
    }

    /// <summary>The batch as it was, but for its line numbers and its marks of missing cells. Safe on any thread.</summary>
    public RecordBatch Read(Entry entry, PooledList<RowTag> tags)
    {
        var batch = new RecordBatch(entry.Width);
        using var words = new PooledList<WordHead>();
        using var letters = new PooledList<char>();
        spool.Read(entry.Blocks[0], tags);
        spool.Read(entry.Blocks[1], batch.Cells);
        spool.Read(entry.Blocks[2], words);
        spool.Read(entry.Blocks[3], letters);
        spool.Read(entry.Blocks[4], batch.SparseEnds);
        spool.Read(entry.Blocks[5], batch.SparseIndices);
        spool.Read(entry.Blocks[6], batch.SparseValues);
        spool.Read(entry.Blocks[7], batch.Pixels);
        batch.Lines.Extend(tags.Count).Clear();
        int at = 0;
        foreach (WordHead word in words.Span)
        {
            batch.Add(new Word(word.Slot, word.Kind, new string(letters.Span.Slice(at, word.Length)), word.Value));
            at += word.Length;
        }

        return batch;
    }

    /// <summary>For a batch that will not be read again.</summary>
    public void Release(Entry entry) => Array.ForEach(entry.Blocks, spool.Release);

    internal sealed record Entry(int Width, Spool.Block[] Blocks);

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct WordHead(double Value, int Slot, int Length, CellKind Kind);
}
