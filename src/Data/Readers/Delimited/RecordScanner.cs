using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Text;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Delimited;

/// <summary>
/// Splits a chunk into records and fields (RFC 4180, with any line end). A quote opens only at the start of a field, so 5'10"
/// is plain text. Fields keep their quotes and spaces: most are numbers that have neither. Sep 0.18 takes over four
/// times the processor time to parse 300,000 rows of 50 numbers: 1.38 s against 0.28 s (the <c>sep</c> probe in benchmarks).
/// </summary>
internal sealed class RecordScanner(Chunk chunk, byte delimiter, TableContext context)
{
    private const int Block = 64;
    private const byte Quote = (byte)'"';

    private static readonly SearchValues<byte> Blanks = SearchValues.Create(",;| \t\r\n"u8);

    private int _at = Chunk.Start;
    private int[] _bounds = new int[4 * Block];

    /// <summary>
    /// Field i lies between the bytes at Bounds[i] and Bounds[i + 1], counted from the start of the chunk's buffer.
    /// </summary>
    public int[] Bounds => _bounds;

    public int Fields { get; private set; }

    /// <summary>Where the record starts.</summary>
    public long Line { get; private set; }

    public long NextLine { get; private set; } = chunk.FirstLine;

    public ReadOnlySpan<byte> Record
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => chunk.Bytes.Span[(_bounds[0] + 1).._bounds[Fields]];
    }

    /// <summary>Whether only blank lines follow the record in its file.</summary>
    public bool IsLast => chunk.IsLast && (_at >= chunk.End || !chunk.Bytes.Span[_at..chunk.End].ContainsAnyExcept(Blanks));

    /// <summary>The first rows that hold something, and the line at which each starts and after which it ends.</summary>
    public static (List<string[]> Rows, List<long> Starts, List<long> Ends) Sample(Chunk head, byte delimiter, TableContext context)
    {
        var scanner = new RecordScanner(head, delimiter, context);
        (List<string[]> rows, List<long> starts, List<long> ends) = ([], [], []);
        try
        {
            while (rows.Count < HeaderSearch.Sample && scanner.Next())
            {
                if (!scanner.IsBlankFrom(0) && !SqlOutput.IsRule(scanner.Record, scanner.Fields)
                    && !SqlOutput.IsFooter(scanner.Record, fitsTable: rows.Count == 0 || scanner.Fields == rows[^1].Length))
                {
                    rows.Add(scanner.Texts());
                    starts.Add(scanner.Line);
                    ends.Add(scanner.NextLine);
                }
            }
        }
        catch (InputException) when (rows.Count > 0 || delimiter is Delimiters.Spaces or Delimiters.None)
        {
            // The head may end inside a quoted field, or the delimiter be the wrong one. A real fault shows when the file is read.
        }

        return (rows, starts, ends);
    }

    /// <summary>A <see cref="RecordCutter"/> that follows quotes as the scanner does.</summary>
    [MethodImpl(Jit.Hot)]
    public static int Cut(ReadOnlySpan<byte> text, byte delimiter)
    {
        text = text[..TextFile.AtLastLineEnd(text)];
        int end = 0;
        for (int at = 0; text[at..].IndexOf(Quote) is >= 0 and int offset;)
        {
            int quote = at + offset, before = quote - 1;
            end = text[at..quote].LastIndexOfAny((byte)'\n', (byte)'\r') is >= 0 and int last ? at + last + 1 : end;
            while (before >= 0 && delimiter != Delimiters.Spaces && IsPadding(text[before], delimiter))
            {
                before--;
            }

            bool opens = before < 0 || EndsField(text[before], delimiter);
            at = opens ? AfterQuoted(text, quote) : quote + 1;
            if (at < 0)
            {
                return end;
            }
        }

        return text.Length;
    }

    /// <summary>A field's contents, with doubled quotes still doubled if <paramref name="quoted"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Unwrap(ReadOnlySpan<byte> field, out bool quoted)
    {
        while (field is [(byte)' ' or (byte)'\t', ..])
        {
            field = field[1..];
        }

        while (field is [.., (byte)' ' or (byte)'\t'])
        {
            field = field[..^1];
        }

        quoted = field is [Quote, .., Quote];
        return quoted ? field[1..^1] : field;
    }

    public static string Decode(ReadOnlySpan<byte> contents, bool quoted) =>
        quoted ? Encoding.UTF8.GetString(contents).Replace("\"\"", "\"", StringComparison.Ordinal) : Encoding.UTF8.GetString(contents);

    [MethodImpl(Jit.Hot)]
    public bool Next()
    {
        if (_at >= chunk.End)
        {
            return false;
        }

        Line = NextLine++;
        _bounds[0] = _at - 1;
        ReadOnlySpan<byte> bytes = chunk.Bytes.Span;
        if (delimiter == Delimiters.Spaces || !TrySplitUnquoted(bytes))
        {
            Split(bytes);
        }

        int end = _bounds[Fields];
        _at = end + (bytes[end] == '\r' && bytes[end + 1] == '\n' ? 2 : 1);
        return true;
    }

    /// <summary>
    /// Whether this field and all after it hold nothing. A lone "" is a row with a missing cell, not a blank row.
    /// </summary>
    [MethodImpl(Jit.Hot)]
    public bool IsBlankFrom(int field)
    {
        for (; field < Fields; field++)
        {
            if (!Unwrap(Field(field), out bool quoted).IsEmpty || (quoted && Fields == 1))
            {
                return false;
            }
        }

        return true;
    }

    public string[] Texts()
    {
        string[] texts = new string[Fields];
        for (int field = 0; field < Fields; field++)
        {
            texts[field] = TextKey.Trim(Decode(Unwrap(Field(field), out bool quoted), quoted));
        }

        return texts;
    }

    private static bool IsPadding(byte letter, byte delimiter) =>
        letter is (byte)' ' or (byte)'\t' && (letter != delimiter || delimiter == Delimiters.Spaces);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool EndsField(byte letter, byte delimiter) =>
        letter == delimiter || letter is (byte)'\n' or (byte)'\r' || (letter == '\t' && delimiter == Delimiters.Spaces);

    // Just past the quote that closes the one at the given place, or -1.
    private static int AfterQuoted(ReadOnlySpan<byte> text, int at)
    {
        do
        {
            int offset = text[(at + 1)..].IndexOf(Quote);
            if (offset < 0)
            {
                return -1;
            }

            at += offset + 2;
        }
        while (at < text.Length && text[at] == Quote);
        return at;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<byte> Field(int field) => chunk.Bytes.Span[(_bounds[field] + 1).._bounds[field + 1]];

    // Finds the delimiters of 64 bytes at a time, as bits. The chunk's margin of line ends stops it.
    [MethodImpl(Jit.Hot)]
    private bool TrySplitUnquoted(ReadOnlySpan<byte> bytes)
    {
        int fields = 0;
        for (int at = _at; ; at += Block)
        {
            ref byte block = ref MemoryMarshal.GetReference(bytes.Slice(at, Block));
            ulong delimiters = 0, stops = 0;
            for (int lane = 0; lane < Block; lane += 16)
            {
                Vector128<byte> text = Vector128.LoadUnsafe(ref block, (nuint)lane);
                Vector128<byte> stop = Vector128.Equals(text, Vector128.Create((byte)'\n'))
                    | Vector128.Equals(text, Vector128.Create((byte)'\r')) | Vector128.Equals(text, Vector128.Create(Quote));
                delimiters |= (ulong)Vector128.Equals(text, Vector128.Create(delimiter)).ExtractMostSignificantBits() << lane;
                stops |= (ulong)stop.ExtractMostSignificantBits() << lane;
            }

            int[] bounds = Room(fields + Block + 1);
            for (delimiters &= (stops - 1) & ~stops; delimiters != 0; delimiters &= delimiters - 1)
            {
                bounds[++fields] = at + BitOperations.TrailingZeroCount(delimiters);
            }

            if (stops != 0)
            {
                int end = at + BitOperations.TrailingZeroCount(stops);
                bounds[Fields = fields + 1] = end;
                return bytes[end] != Quote;
            }
        }
    }

    [MethodImpl(Jit.Hot)]
    private void Split(ReadOnlySpan<byte> bytes)
    {
        int fields = 0;
        for (int at = _at; ; at++)
        {
            while (IsPadding(bytes[at], delimiter))
            {
                at++;
            }

            at = bytes[at] == Quote ? PassQuoted(bytes, at) : at;
            while (!EndsField(bytes[at], delimiter))
            {
                at++;
            }

            // Of a run of spaces, the last is the delimiter; spaces at the end of a line delimit nothing.
            int next = at;
            while (delimiter == Delimiters.Spaces && IsPadding(bytes[next], delimiter))
            {
                next++;
            }

            bool last = bytes[next] is (byte)'\n' or (byte)'\r';
            at = last ? next : Math.Max(at, next - 1);
            Room(++fields)[fields] = at;
            if (last)
            {
                Fields = fields;
                return;
            }
        }
    }

    private int PassQuoted(ReadOnlySpan<byte> bytes, int quote)
    {
        int end = AfterQuoted(bytes[..chunk.End], quote);
        bool spansLines = end > 0 && bytes[quote..end].ContainsAny((byte)'\n', (byte)'\r');

        // Two stray quotes would otherwise make one cell of all the rows between them.
        if (end < 0 || (spansLines && !EndsField(bytes[end], delimiter) && bytes[end] != ' '))
        {
            throw context.Error(
                NextLine - 1, "a quote opens a cell and is never closed. Close it, and double any quote inside the cell.");
        }

        NextLine += spansLines ? TextFile.CountLines(bytes[quote..end]) : 0;
        return end;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int[] Room(int index)
    {
        if (index >= _bounds.Length)
        {
            Limits.CheckColumns(context.Name, index - Block - 2);
            Array.Resize(ref _bounds, 2 * index);
        }

        return _bounds;
    }
}
