using System.Text;
using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;
using ExcelDataReader;

namespace DistOpt.Data.Readers.Formats;

/// <summary>One sheet of a workbook: the one named, or else the first that has the expected columns or any rows at all.</summary>
internal sealed class ExcelTable : RowTable
{
    private readonly InputFile _file;
    private readonly Sheet _sheet;
    private readonly int _sheets;
    private readonly int _margin;
    private readonly TableStart _start;
    private readonly HashSet<long> _totalRows;
    private HashSet<int> _knownAsDates = [];

    public ExcelTable(InputFile file, TableContext context)
        : base(context)
    {
        bool isXlsx = ZipFiles.IsZip(file);
        _file = file.Own(isXlsx ? Guard(() => WorkbookDialect.Translate(file)) : null) ?? file;
        List<Sheet> sheets = Guard(ReadHeads);
        HashSet<string> wanted = HeaderSearch.Wanted(context);
        _sheets = sheets.Count(sheet => sheet.Head.Count > 0);
        _sheet = context.Options.Sheet is string name
            ? sheets.Find(sheet => sheet.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                ?? throw new InputException(
                    $"{Name} has no sheet {MessageText.Quote(name)}. {MessageText.Suggest(name, sheets.Select(sheet => sheet.Name))}")
            : sheets.Where(sheet => sheet.Head.Count > 0).MaxBy(sheet => sheet.Promise(wanted))
                ?? throw new InputException($"{Name} is empty.");

        // A table need not start in column A.
        _margin = _sheet.Head.Select(row => Array.FindIndex(row, cell => cell != "")).DefaultIfEmpty().Min();
        _start = new HeaderSearch(_sheet.Head.ConvertAll(row => row[_margin..]), context).Find();
        _totalRows = isXlsx ? Guard(() => WorkbookTables.TotalRows(_file, _sheet.Name)) : [];
    }

    public override Header Header => _start.Header;

    protected override IEnumerable<string> Facts =>
    [
        $"Excel, sheet {MessageText.Quote(_sheet.Name)}{(_sheets > 1 ? $" of {_sheets} (data.sheet names another)" : "")}",
        .. _start.Describe(),
    ];

    protected override IEnumerable<RecordBatch> Read(Selection selection, CellReader[] readers)
    {
        // A stored model that knows times of day as dates was trained on the day that Excel puts them on.
        _knownAsDates = [.. selection.Slots.Where(slot => slot.IsDate).Select(slot => _margin + slot.Column)];
        return base.Read(selection, readers);
    }

    protected override IEnumerable<(long Number, object?[] Values)> Rows()
    {
        using IExcelDataReader reader = Guard(Open);
        for (int sheet = 0; sheet < _sheet.Index; sheet++)
        {
            Guard(reader.NextResult);
        }

        int width = Header.Names.Count;
        (int seen, long? last, long blanks) = (0, null, 0);
        foreach ((long number, object?[] row) in WithoutTotals(FilledRows(reader)))
        {
            (long first, last) = ((last ?? number - 1) + 1, number);
            if (seen++ < _start.FirstDataRow)
            {
                continue;
            }

            // A sheet has no end, so only blank rows above a filled one belong to the table.
            for (long blank = seen == _start.Titles + 1 ? number : first; blank < number; blank++, blanks++)
            {
                if (Context.Hints.KeepsBlankRows)
                {
                    yield return (blank, new object?[width]);
                }
            }

            if (row.Take(_margin).Concat(row.Skip(_margin + width)).FirstOrDefault(IsFilled) is object stray)
            {
                throw new InputException(
                    $"{Name}, row {number}: {MessageText.Quote(TypedCells.Spell(stray))} stands outside the table's columns. "
                    + "Give its column a name, or clear the cell.");
            }

            yield return (number, row[_margin..]);
        }

        if (blanks > 0 && !Context.Hints.KeepsBlankRows)
        {
            Context.Diagnostics.Warn("blank-rows", $"{Name}: skipped {MessageText.Count(blanks, "row")} with every cell blank.");
        }
    }

    private static bool IsFilled(object? value) => value is string text ? !string.IsNullOrWhiteSpace(text) : value is not null;

    private static string[] Spell(object?[] row) => Array.ConvertAll(row, value => TypedCells.Spell(value).Trim());

    private IExcelDataReader Open()
    {
        // The library asks for Windows-1252 whatever the file holds.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        return ExcelReaderFactory.CreateReader(_file.OpenRead());
    }

    private List<Sheet> ReadHeads()
    {
        using IExcelDataReader reader = Open();
        var sheets = new List<Sheet>();
        do
        {
            // One far cell makes a huge sheet, which is read in full.
            Limits.CheckExpansion(Name, _file.Length, (long)reader.RowCount * reader.FieldCount);
            sheets.Add(new Sheet(
                sheets.Count, reader.Name ?? "", reader.VisibleState is null or "visible",
                [.. FilledRows(reader).Take(HeaderSearch.Sample).Select(row => Spell(row.Values))]));
        }
        while (reader.NextResult());
        return sheets;
    }

    // Each row is held back until the next shows that it is not the last.
    private IEnumerable<(long Number, object?[] Values)> WithoutTotals(IEnumerable<(long Number, object?[] Values)> rows)
    {
        (long Number, object?[] Values)? held = null;
        foreach ((long number, object?[] values) in rows)
        {
            if (held is { } previous)
            {
                yield return previous;
            }

            held = _totalRows.Contains(number) ? null : (number, values);
            if (held is null)
            {
                TotalRow.Note(Context, $"row {number}");
            }
        }

        if (held is { } last && TotalRow.Matches(Spell(last.Values), _sheet.Head))
        {
            TotalRow.Note(Context, $"row {last.Number}");
        }
        else if (held is { } row)
        {
            yield return row;
        }
    }

    private IEnumerable<(long Number, object?[] Values)> FilledRows(IExcelDataReader reader)
    {
        Func<bool> read = reader.Read;
        ILookup<long, CellRange> merges = (reader.MergeCells ?? [])
            .Where(range => range.ToRow > range.FromRow && range.FromColumn < reader.FieldCount).ToLookup(range => range.FromRow + 1L);

        // Only the top cell of a merged range holds its value. By column: that value, and the last row that it stands for.
        var merged = new (object? Value, long LastRow)[reader.FieldCount];
        for (long number = 1; Guard(read); number++)
        {
            object?[] row = new object?[merged.Length];
            for (int column = 0; column < row.Length; column++)
            {
                row[column] = ValueAt(reader, column);
            }

            foreach (CellRange range in merges[number])
            {
                merged[range.FromColumn] = (row[range.FromColumn], range.ToRow + 1L);
            }

            if (number > (Context.Options.Skip ?? 0) && Array.Exists(row, IsFilled))
            {
                for (int column = 0; column < row.Length; column++)
                {
                    row[column] = number <= merged[column].LastRow ? merged[column].Value : row[column];
                }

                yield return (number, row);
            }
        }
    }

    // A time of day is a date on the calendar's first day, in a format that shows no day or year.
    private object? ValueAt(IExcelDataReader reader, int column) => reader.GetValue(column) switch
    {
        DateTime { Year: <= 1904 } time when !_knownAsDates.Contains(column)
            && reader.GetNumberFormatString(column)?.Split(']')[^1].AsSpan().ContainsAny("dyDY") == false => TimeOnly.FromDateTime(time),
        var value => value,
    };

    private T Guard<T>(Func<T> read) => Context.Guard(read, "an Excel workbook", "Save it again as xlsx, with no password, or as CSV.");

    private sealed record Sheet(int Index, string Name, bool IsVisible, List<string[]> Head)
    {
        public (bool Visible, int Matches, bool HasTable) Promise(HashSet<string> wanted) =>
            (IsVisible, Head.Max(row => HeaderSearch.Matches(row, wanted)), Head is [{ Length: > 1 }, _, ..]);
    }
}
