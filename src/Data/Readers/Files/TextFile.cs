using System.Text;
using System.Text.Unicode;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Files;

/// <summary>The length of the whole records with which a text starts; 0 if it has none.</summary>
internal delegate int RecordCutter(ReadOnlySpan<byte> text);

/// <summary>A text file as UTF-8, whatever its compression and encoding, in chunks that can be parsed side by side.</summary>
internal sealed class TextFile
{
    public const string NotUtf8 =
        "the text is not UTF-8. Save the file as UTF-8, or set data.encoding to what it is, such as windows-1252.";

    private const int ChunkBytes = 1 << 19;
    private const int HeadBytes = 1 << 14;

    private readonly InputFile _file;
    private readonly TableContext _context;
    private readonly bool _gzip;
    private readonly Encoding _encoding;
    private readonly int _mark;

    public TextFile(InputFile file, TableContext context, bool gzip)
    {
        (_file, _context, _gzip) = (file, context, gzip);
        Span<byte> head = InputFile.Head(OpenBytes(), 1024);
        using var reader = new StreamReader(new MemoryStream(head.ToArray()), context.Options.Encoding ?? Encoding.UTF8);
        reader.Peek();
        _encoding = reader.CurrentEncoding;
        _mark = head.StartsWith(_encoding.Preamble) ? _encoding.Preamble.Length : 0;

        // NULs after the first cell may be the padding of an old export.
        if (_encoding is UTF8Encoding && head.Contains((byte)0)
            && (head is [0, ..] or [_, 0, ..] || head.ContainsAnyInRange((byte)1, (byte)8) || !head.ContainsAny("\r\n"u8)))
        {
            throw new InputException(
                $"{context.Name} is not a table that can be read. Give CSV or other delimited text, LIBSVM, ARFF or JSON "
                + "(plain or gzipped), Parquet, Feather or Excel. If line 1 is UTF-16 text with no byte-order mark, set data.encoding.");
        }
    }

    /// <summary>False if the text is packed or not UTF-8, and so has to be read from its start.</summary>
    public bool CanBeCut => !_gzip && _encoding is UTF8Encoding;

    public static int AtLastLineEnd(ReadOnlySpan<byte> text) =>
        // A carriage return at the very end may be half of a line end.
        (text is [.., (byte)'\r'] ? text[..^1] : text).LastIndexOfAny((byte)'\n', (byte)'\r') + 1;

    public static int CountLines(ReadOnlySpan<byte> text) =>
        text.Count((byte)'\n') + (text.Count((byte)'\r') is > 0 and int returns ? returns - text.Count("\r\n"u8) : 0);

    public IEnumerable<string> Describe() =>
        new[] { _gzip ? "gzipped" : null, _encoding is UTF8Encoding ? null : _encoding.WebName.ToUpperInvariant() }.OfType<string>();

    /// <summary>At least the first <paramref name="lines"/> lines, if there are so many and they are not huge.</summary>
    public Chunk Head(int lines, long firstLine)
    {
        var head = new Chunk { FirstLine = firstLine };
        head.Bytes.Extend(Chunk.Start).Clear();
        foreach (Chunk chunk in Chunks(AtLastLineEnd, firstLine, size: HeadBytes).DisposingEach())
        {
            chunk.Text.CopyTo(head.Bytes.Extend(chunk.Text.Length));
            lines -= chunk.LineEnds;
            if (lines <= 0 || head.Bytes.Count > Limits.LineBytes / 4)
            {
                break;
            }
        }

        return Seal(head, head.Bytes.Count);
    }

    /// <summary>Each line without its end, valid until the next.</summary>
    public IEnumerable<(long Number, Memory<byte> Text)> Lines(long firstLine)
    {
        foreach (Chunk chunk in Chunks(AtLastLineEnd, firstLine).DisposingEach())
        {
            long number = chunk.FirstLine;
            for (int at = Chunk.Start; at < chunk.End; number++)
            {
                yield return (number, chunk.Bytes.Memory[chunk.NextLine(ref at)]);
            }
        }
    }

    /// <summary>A range for each chunk of the usual size. Null unless the text <see cref="CanBeCut"/>.</summary>
    public List<TableRange>? Ranges(RecordCutter cut, long firstLine) => !CanBeCut ? null :
    [
        .. Chunks(cut, firstLine).DisposingEach().Where(chunk => !chunk.Text.IsEmpty)
            .Select(chunk => new TableRange(chunk.Offset, chunk.Offset + chunk.Text.Length, chunk.FirstLine, chunk.Offset)),
    ];

    /// <summary>The caller disposes of each chunk.</summary>
    /// <param name="cut">Finds where records end.</param>
    /// <param name="firstLine">Earlier lines are passed over.</param>
    /// <param name="range">One of the <see cref="Ranges"/>, or null for the whole file.</param>
    /// <param name="size">About how many bytes a chunk has.</param>
    public IEnumerable<Chunk> Chunks(RecordCutter cut, long firstLine, TableRange? range = null, int size = ChunkBytes)
    {
        using Stream stream = range is (long start, long stop, _, _) ? _file.OpenRead(start, stop) : OpenText();
        using var rest = new PooledList<byte>();
        bool more = true;
        for (long line = range?.FirstLine ?? 1, offset = range?.Start ?? _mark; more || rest.Count > 0;)
        {
            var chunk = new Chunk { FirstLine = line, Offset = offset };
            chunk.Bytes.Reserve(size);
            chunk.Bytes.Extend(Chunk.Start).Clear();
            rest.Span.CopyTo(chunk.Bytes.Extend(rest.Count));
            RecordCutter cutter = line < firstLine ? text => AfterLines(text, firstLine - line) : cut;
            int end = Fill(chunk, stream, size - (2 * PlainNumber.Margin), cutter, ref more);
            rest.Count = 0;
            chunk.Bytes.Span[end..].CopyTo(rest.Extend(chunk.Bytes.Count - end));
            line += chunk.LineEnds = CountLines(Seal(chunk, end).Text);
            offset += chunk.Text.Length;
            if (chunk.FirstLine < firstLine)
            {
                chunk.Dispose();
                continue;
            }

            chunk.IsLast = !more && rest.Count == 0 && (range is null || range.Value.End == _file.Length);
            yield return Utf8.IsValid(chunk.Text) ? chunk : throw _context.Error(FirstInvalidLine(chunk), NotUtf8);
        }
    }

    private static int AfterLines(ReadOnlySpan<byte> text, long lines)
    {
        int end = 0;
        for (text = text[..AtLastLineEnd(text)]; lines > 0 && end < text.Length; lines--)
        {
            end += text[end..].IndexOfAny((byte)'\n', (byte)'\r');
            end += text[end..].StartsWith("\r\n"u8) ? 2 : 1;
        }

        return end;
    }

    private static Chunk Seal(Chunk chunk, int end)
    {
        (chunk.Bytes.Count, chunk.End) = (end, end);
        chunk.Bytes.Extend(PlainNumber.Margin).Fill((byte)'\n');
        return chunk;
    }

    // Reads until the chunk holds a whole record, and returns where the last one ends.
    private int Fill(Chunk chunk, Stream stream, int size, RecordCutter cut, ref bool more)
    {
        for (; ; size = Math.Min(2 * size, Limits.LineBytes + 2))
        {
            int wanted = Chunk.Start + size - chunk.Bytes.Count;
            if (more && wanted > 0)
            {
                int read = stream.ReadAtLeast(chunk.Bytes.Extend(wanted), wanted, throwOnEndOfStream: false);
                chunk.Bytes.Count -= wanted - read;
                more = read == wanted;

                // DOS ends a file with Ctrl-Z.
                chunk.Bytes.Count -= !more && chunk.Bytes.Span is [.., 0x1A] ? 1 : 0;
            }

            int length = cut(chunk.Bytes.Span[Chunk.Start..]);
            if (length > 0 || !more)
            {
                return length > 0 ? Chunk.Start + length : chunk.Bytes.Count;
            }

            if (size > Limits.LineBytes)
            {
                throw _context.Error(
                    chunk.FirstLine,
                    $"the row is longer than {Limits.LineBytes >> 20} MB, which is the limit. Is a quote never closed?");
            }
        }
    }

    private static long FirstInvalidLine(Chunk chunk)
    {
        Utf8.ToUtf16(chunk.Text, new char[chunk.Text.Length], out int valid, out _, replaceInvalidSequences: false);
        return chunk.FirstLine + CountLines(chunk.Text[..valid]);
    }

    private Stream OpenBytes() => _gzip ? new GzipReader(_context.Name, _file.OpenRead()) : _file.OpenRead();

    /// <summary>All of the text, as UTF-8.</summary>
    public Stream OpenText()
    {
        Stream bytes = OpenBytes();
        bytes.ReadExactly(stackalloc byte[_mark]);
        return _encoding is UTF8Encoding ? bytes : Encoding.CreateTranscodingStream(bytes, _encoding, Encoding.UTF8);
    }
}
