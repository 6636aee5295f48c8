using System.Runtime.CompilerServices;
using System.Text;
using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Delimited;

/// <summary>CSV and its kin.</summary>
internal sealed class DelimitedTable : Table
{
    private const int SurveyBytes = 1 << 15;

    private readonly TextFile _text;
    private readonly byte _delimiter;
    private readonly TableStart _start;
    private readonly long _firstLine;
    private readonly string[]? _headerRow;
    private readonly byte[] _firstName;
    private readonly List<string[]> _sample;
    private readonly int _ruleDashes;
    private int _emptyRows;
    private bool _hasSqlLines;
    private long _totalLine;

    public DelimitedTable(TextFile text, Chunk head, TableContext context)
        : base(context)
    {
        _text = text;
        _delimiter = context.Options.Delimiter ?? Declared(head) ?? Delimiters.Detect(head, context);
        (List<string[]> rows, List<long> starts, List<long> ends) = RecordScanner.Sample(head, _delimiter, context);
        int declarations = Declared(head) is null ? 0 : 1;
        if (context.Options.Header != false && HasRowNames(rows, isQuoted: head.Text.StartsWith((byte)'"')))
        {
            rows[0] = ["", .. rows[0]];
        }

        _start = new HeaderSearch(rows[declarations..], context).Find();
        int first = declarations + _start.Titles;
        _firstLine = _start.HasHeaderRow ? ends[declarations + _start.FirstDataRow - 1] : starts[first];
        _headerRow = _start.HasHeaderRow && rows[first].Length > 1 && !rows[first].All(CellText.LooksLikeValue)
            ? rows[first]
            : null;
        _firstName = Encoding.UTF8.GetBytes(rows[first][0]);
        _sample = rows;
        _ruleDashes = _start.HasHeaderRow ? rows[first].Sum(name => name.Length) : 3 * rows[first].Length;
    }

    public override Header Header => _start.Header;

    protected override IEnumerable<string> Facts => [Delimiters.Describe(_delimiter), .. _text.Describe(), .. _start.Describe()];

    protected override byte Delimiter => _delimiter;

    public override IReadOnlyList<TableRange>? Cut() => _text.Ranges(CutRecords, _firstLine);

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers)
    {
        _emptyRows = 0;
        IEnumerable<Chunk> chunks = _text.Chunks(CutRecords, _firstLine, Context.Range);
        foreach (RecordBatch batch in Pipeline.Map(chunks, chunk => Parse(chunk, selection.Slots, readers)))
        {
            yield return batch;
        }

        if (_hasSqlLines)
        {
            Context.Diagnostics.Note($"{Name}: passed over a database client's line of dashes or count of rows.");
        }

        if (_totalLine > 0)
        {
            TotalRow.Note(Context, $"line {_totalLine}");
        }

        if (_emptyRows > 0)
        {
            string where = Context.Range is { } part ? $"{Name}, from line {part.FirstLine}" : Name;
            Context.Diagnostics.Warn(
                "blank-rows",
                $"{where}: skipped {MessageText.Count(_emptyRows, "row")} "
                + (Context.Hints.KeepsBlankRows
                    ? "that held nothing or repeated the header."
                    : "with every cell blank or repeating the header."));
        }
    }

    // Excel reads a first line such as "sep=;" as naming the delimiter.
    private static byte? Declared(Chunk head) =>
        head.Text is [(byte)'s', (byte)'e', (byte)'p', (byte)'=', byte delimiter, (byte)'\r' or (byte)'\n', ..]
            ? Delimiters.Parse($"{(char)delimiter}")
            : null;

    // R's write.table puts a name before each row and none above them. A stray delimiter in every row has the same shape, so
    // something else must speak for R: its quotes, its row numbers, or tabs, which no cell holds by chance.
    private bool HasRowNames(List<string[]> rows, bool isQuoted)
    {
        if (rows is not [string[] names, _, ..] || names.Any(name => name == "" || CellText.LooksLikeValue(name)))
        {
            return false;
        }

        List<string[]> below = rows[1..];
        bool areNumbered = below.TrueForAll(row => row[0] != "" && row[0].All(char.IsAsciiDigit));
        bool hasSecondHeader = !below[0].Any(CellText.LooksLikeValue) && below.Exists(row => row.Any(CellText.LooksLikeValue));
        return below.TrueForAll(row => row.Length == names.Length + 1) && below.Exists(row => row[^1] != "") && !hasSecondHeader
            && below.DistinctBy(row => row[0]).Count() == below.Count
            && (isQuoted || (_delimiter == '\t' && names.Length > 1) || (_delimiter != ',' && areNumbered));
    }

    private int CutRecords(ReadOnlySpan<byte> text) => RecordScanner.Cut(text, _delimiter);

    protected override IEnumerable<string[]> Texts(Slot[] slots)
    {
        foreach (Chunk chunk in _text.Chunks(CutRecords, _firstLine, size: SurveyBytes).DisposingEach())
        {
            for (var scanner = new RecordScanner(chunk, _delimiter, Context); scanner.Next();)
            {
                yield return scanner.Texts();
            }
        }
    }

    [MethodImpl(Jit.Hot)]
    private unsafe RecordBatch Parse(Chunk chunk, Slot[] slots, CellReader[] readers)
    {
        using Chunk owned = chunk;
        var batch = new RecordBatch(slots.Length) { Offset = _text.CanBeCut ? chunk.Offset : 0 };
        int width = Header.Names.Count;
        batch.Cells.Reserve(Math.Min(chunk.LineEnds + 1, (chunk.Text.Length / width) + 1) * slots.Length);
        var scanner = new RecordScanner(chunk, _delimiter, Context);
        fixed (byte* bytes = chunk.Bytes.Span)
        {
            using var parser = new CellParser(batch, slots, readers, chunk, bytes);
            while (scanner.Next())
            {
                bool mayBeBlank = Context.Hints.KeepsBlankRows && scanner.Fields > 1 && scanner.Fields >= width;
                if ((!mayBeBlank && scanner.IsBlankFrom(0)) || RepeatsHeader(scanner))
                {
                    Interlocked.Add(ref _emptyRows, scanner.Fields > 1 || width == 1 ? 1 : 0);
                }
                else if (SqlOutput.IsRule(scanner.Record, _ruleDashes) || SqlOutput.IsFooter(scanner.Record, scanner.Fields >= width))
                {
                    _hasSqlLines = true;
                }
                else if (scanner.IsLast && TotalRow.Matches(scanner.Texts(), _sample))
                {
                    _totalLine = scanner.Line;
                }
                else if (scanner.Fields == width || (scanner.Fields > width && scanner.IsBlankFrom(width)))
                {
                    parser.ParseRow(scanner.Bounds, batch.AddRow(scanner.Line));
                }
                else if (!scanner.Record.StartsWith((byte)'#'))
                {
                    throw Ragged(scanner, width);
                }
            }
        }

        return batch;
    }

    // As in files that were joined end to end, each perhaps with its byte-order mark.
    [MethodImpl(Jit.Hot)]
    private bool RepeatsHeader(RecordScanner scanner)
    {
        ReadOnlySpan<byte> record = scanner.Record;
        ReadOnlySpan<byte> first = record[..(scanner.Bounds[1] - scanner.Bounds[0] - 1)];
        first = RecordScanner.Unwrap(first.StartsWith("\uFEFF"u8) ? first[3..] : first, out _);
        return _headerRow is not null && first.SequenceEqual(_firstName) && scanner.Texts().AsSpan().SequenceEqual(_headerRow);
    }

    private InputException Ragged(RecordScanner scanner, int width) => Context.Error(
        scanner.Line,
        $"the row has {MessageText.Count(scanner.Fields, "cell")}, but the table has {MessageText.Count(width, "column")} "
        + $"({Delimiters.Describe(_delimiter)}). "
        + (scanner.Fields > width ? "Put quotes around a cell that holds the delimiter" : "Complete the row or remove it")
        + ", or set data.delimiter or data.skip if the file was misjudged.");
}
