using System.Buffers.Text;
using System.Runtime.CompilerServices;
using System.Text;
using DistOpt.Core;
using DistOpt.Data.Readers.Delimited;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// Lines of "label index:value index:value", in which an absent index means zero. SVMlight's qid and comments are passed over.
/// </summary>
internal sealed class LibsvmTable(TextFile text, TableContext context) : Table(context)
{
    public override Header Header => Header.Sparse;

    protected override IEnumerable<string> Facts => ["LIBSVM", .. text.Describe()];

    private long FirstLine => (Context.Options.Skip ?? 0) + 1L;

    /// <summary>Whether the first line with more than a number on it goes on with an index and a value.</summary>
    public static bool Recognises(ReadOnlySpan<byte> head)
    {
        foreach (Range range in head.SplitAny("\r\n"u8))
        {
            string[] tokens = Encoding.UTF8.GetString(head[range][..Math.Min(head[range].Length, 256)]).Split('#')[0]
                .Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);
            if (tokens is [string label, string entry, ..])
            {
                return !label.AsSpan().ContainsAny(";|/\"") && (!label.Contains(',') || label.Split(',').All(IsIndex))
                    && DateText.Parse(label, DateOrder.DayFirst) is null
                    && entry.Split(':') is [string index, string value] && (index == "qid" || IsIndex(index))
                    && !value.AsSpan().ContainsAny(",;|");
            }

            if (tokens is [string only] && NumberText.Plain(only) is null)
            {
                return false;
            }
        }

        return false;
    }

    public override IReadOnlyList<TableRange>? Cut() => text.Ranges(TextFile.AtLastLineEnd, FirstLine);

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers)
    {
        // For each index that is asked for, its first slot; and for each slot, the next one of the same column.
        var firstSlots = new IndexMap();
        int[] nextSlots = new int[selection.Slots.Length];
        foreach ((int slot, Slot wanted) in selection.Slots.Index())
        {
            nextSlots[slot] = firstSlots[wanted.Column];
            firstSlots[wanted.Column] = slot;
        }

        return Pipeline.Map(
            Chunks(selection), part => new ChunkParser(Context, selection, firstSlots, nextSlots).Parse(part.Chunk, part.Offset, readers));
    }

    // A chunk's size depends on the selection, so the file is cut first, and no chunk spans two ranges.
    private IEnumerable<(Chunk Chunk, long Offset)> Chunks(Selection selection) =>
        (Context.Range is { } only ? [only] : Cut()) is { } ranges
            ? ranges.SelectMany(
                range => text.Chunks(TextFile.AtLastLineEnd, FirstLine, range, ChunkBytes(selection)),
                (range, chunk) => (chunk, range.Offset))
            : text.Chunks(TextFile.AtLastLineEnd, FirstLine, size: ChunkBytes(selection)).Select(chunk => (chunk, 0L));

    private static bool IsIndex(string text) => text.Length > 0 && text.All(char.IsAsciiDigit);

    // A short line fills every slot, so a wide selection needs smaller chunks to bound a batch's memory.
    private static int ChunkBytes(Selection selection) =>
        Math.Clamp((1 << 24) / Math.Max(selection.Slots.Length, 1), 1 << 10, 1 << 19);

    private sealed unsafe class ChunkParser(TableContext context, Selection selection, IndexMap firstSlots, int[] nextSlots)
    {
        private long _line;

        public RecordBatch Parse(Chunk chunk, long offset, CellReader[] readers)
        {
            using Chunk owned = chunk;
            var batch = new RecordBatch(selection.Slots.Length) { Offset = offset };
            double[] zeros =
                [.. selection.Slots.Select((wanted, slot) => wanted.AsText ? batch.Add(new Word(slot, CellKind.Text, "0")) : 0)];
            Span<byte> buffer = chunk.Bytes.Span;
            fixed (byte* bytes = buffer)
            {
                using var cells = new CellParser(batch, selection.Slots, readers, chunk, bytes);
                _line = chunk.FirstLine;
                for (int at = Chunk.Start; at < chunk.End; _line++)
                {
                    int start = at;
                    ReadOnlySpan<byte> line = buffer[chunk.NextLine(ref at)];
                    line = line.IndexOf((byte)'#') is >= 0 and int comment ? line[..comment] : line;
                    if (line.ContainsAnyExcept((byte)' ', (byte)'\t'))
                    {
                        Span<double> row = batch.AddRow(_line);
                        zeros.CopyTo(row);
                        ParseLine(bytes, start, start + line.Length, batch, cells, row);
                    }
                }
            }

            return batch;
        }

        [MethodImpl(Jit.Hot)]
        private void ParseLine(byte* bytes, int at, int stop, RecordBatch batch, CellParser cells, Span<double> row)
        {
            int first = batch.SparseIndices.Count, previous = -1;
            bool labelled = false, ascending = true;
            for (bool leading = true; NextToken(bytes, ref at, stop, out int end); at = end, leading = false)
            {
                long index = 0;
                int colon = at;
                for (; (uint)(bytes[colon] - '0') <= 9 && index < int.MaxValue; colon++)
                {
                    index = (index * 10) + (bytes[colon] - '0');
                }

                if (colon > at && bytes[colon] == ':' && index < int.MaxValue)
                {
                    double value = Value(bytes, colon + 1, end, at);
                    batch.SparseIndices.Add((int)index);
                    batch.SparseValues.Add(value);
                    (ascending, previous) = (ascending && index > previous, (int)index);
                    for (int slot = firstSlots[(int)index + 1]; slot >= 0; slot = nextSlots[slot])
                    {
                        row[slot] = selection.Slots[slot].AsText ? cells.Parse(slot, colon + 1, end - colon - 1) : value;
                    }
                }
                else if (leading && !new ReadOnlySpan<byte>(bytes + at, end - at).ContainsAny((byte)':', (byte)','))
                {
                    labelled = true;
                    for (int slot = firstSlots[0]; slot >= 0; slot = nextSlots[slot])
                    {
                        row[slot] = cells.Parse(slot, at, end - at);
                    }
                }
                else if (!new ReadOnlySpan<byte>(bytes + at, end - at).StartsWith("qid:"u8))
                {
                    throw Malformed(bytes, at, end, leading ? "one label" : $"index:value, with an index below {int.MaxValue}");
                }
            }

            for (int slot = firstSlots[0]; !labelled && slot >= 0; slot = nextSlots[slot])
            {
                row[slot] = batch.Number(slot, double.NaN);
            }

            Finish(batch, first, ascending);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static bool NextToken(byte* bytes, ref int at, int stop, out int end)
        {
            while (at < stop && bytes[at] is (byte)' ' or (byte)'\t')
            {
                at++;
            }

            for (end = at; end < stop && bytes[end] is not ((byte)' ' or (byte)'\t');)
            {
                end++;
            }

            return at < stop;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private double Value(byte* bytes, int start, int end, int token) =>
            PlainNumber.TryShort(bytes + start, end - start, (byte)'.', out double value)
                ? value
                : LongValue(bytes, start, end, token);

        private double LongValue(byte* bytes, int start, int end, int token) =>
            PlainNumber.TryLong(bytes + start, end - start, (byte)'.', out double value)
            || (Utf8Parser.TryParse(new ReadOnlySpan<byte>(bytes + start, end - start), out value, out int used)
                && used == end - start && double.IsFinite(value))
                ? value + 0.0
                : throw Malformed(bytes, token, end, "index:value, with a finite number as the value");

        private void Finish(RecordBatch batch, int first, bool ascending)
        {
            if (!ascending)
            {
                Span<int> indices = batch.SparseIndices.Span[first..];
                indices.Sort(batch.SparseValues.Span[first..]);
                for (int i = 1; i < indices.Length; i++)
                {
                    if (indices[i] == indices[i - 1])
                    {
                        throw context.Error(_line, $"index {indices[i]} occurs twice. Keep one of the two.");
                    }
                }
            }

            if (selection.Sparse)
            {
                batch.SparseEnds.Add(batch.SparseIndices.Count);
            }
            else
            {
                batch.SparseIndices.Count = batch.SparseValues.Count = 0;
            }
        }

        private InputException Malformed(byte* bytes, int start, int end, string wanted) => context.Error(
            _line,
            $"{MessageText.Quote(Encoding.UTF8.GetString(new ReadOnlySpan<byte>(bytes + start, end - start)))} should be {wanted}. "
            + "Mend it, or set data.format if this is not a LIBSVM file.");
    }
}
