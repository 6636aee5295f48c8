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

/// <summary>
/// One split's parsed rows, which wait for the encoder: it cannot be fitted until the last of them has been seen. Each split has a file
/// of its own, which goes once the split is encoded. So the system can use its memory for the files that follow, where memory that was
/// not in use lately costs a virtual machine several times as much.
/// </summary>
/// <param name="folder">For scratch files.</param>
/// <param name="split">Its <see cref="Distributed.InputSplit.Key"/>.</param>
internal sealed class RowSpool(string folder, long split) : IDisposable
{
    private readonly Spool _spool = new(folder, usesMemory: split == 0);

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
                _spool.Write(tags), _spool.Write<double>(batch.Cells.Span), _spool.Write<WordHead>(words.Span),
                _spool.Write<char>(letters.Span), _spool.Write<int>(batch.SparseEnds.Span), _spool.Write<int>(batch.SparseIndices.Span),
                _spool.Write<double>(batch.SparseValues.Span), _spool.Write<byte>(batch.Pixels.Span),
            ]));
    }

    /// <summary>The batch as it was, but for its line numbers and its marks of missing cells. Safe on any thread.</summary>
    public RecordBatch Read(Entry entry, PooledList<RowTag> tags)
    {
        var batch = new RecordBatch(entry.Width);
        using var words = new PooledList<WordHead>();
        using var letters = new PooledList<char>();
        _spool.Read(entry.Blocks[0], tags);
        _spool.Read(entry.Blocks[1], batch.Cells);
        _spool.Read(entry.Blocks[2], words);
        _spool.Read(entry.Blocks[3], letters);
        _spool.Read(entry.Blocks[4], batch.SparseEnds);
        _spool.Read(entry.Blocks[5], batch.SparseIndices);
        _spool.Read(entry.Blocks[6], batch.SparseValues);
        _spool.Read(entry.Blocks[7], batch.Pixels);
        batch.Lines.Extend(tags.Count).Clear();
        int at = 0;
        foreach (WordHead word in words.Span)
        {
            batch.Add(new Word(word.Slot, word.Kind, new string(letters.Span.Slice(at, word.Length)), word.Value));
            at += word.Length;
        }

        return batch;
    }

    public void Dispose() => _spool.Dispose();

    internal sealed record Entry(int Width, Spool.Block[] Blocks);

    [StructLayout(LayoutKind.Sequential, Pack = 1)]
    private readonly record struct WordHead(double Value, int Slot, int Length, CellKind Kind);
}
