using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>Where a grid of cells becomes a table.</summary>
/// <param name="Header">The columns' names.</param>
/// <param name="Titles">How many rows stand above the table.</param>
/// <param name="HasHeaderRow">Whether a row of names follows them.</param>
/// <param name="HasUnitsRow">Whether a row of units follows that.</param>
internal sealed record TableStart(Header Header, int Titles, bool HasHeaderRow, bool HasUnitsRow)
{
    public int FirstDataRow => Titles + (HasHeaderRow ? 1 : 0) + (HasUnitsRow ? 1 : 0);

    public IEnumerable<string> Describe() =>
        new[] { Titles > 0 ? $"{MessageText.Count(Titles, "title line")} skipped" : null, HasHeaderRow ? null : "no header" }
            .OfType<string>();
}

/// <summary>Tells title lines, the header and data apart, from the first rows of a text file or a sheet.</summary>
internal sealed class HeaderSearch(IReadOnlyList<string[]> rows, TableContext context)
{
    /// <summary>How many rows, not counting blank ones, are enough to judge by.</summary>
    public const int Sample = 64;

    // A column is taken to hold values, and no text, only if the sample shows this many.
    private const int MinValues = 3;

    private readonly int _width = UsualWidth(rows);
    private readonly IReadOnlyList<string>? _positions = context.Options.Columns ?? context.Hints.Positions;

    private MissingWords MissingInSomeColumn => field ??= MissingWords.Of(
    [
        .. context.Options.MissingByColumn.Values.SelectMany(words => words),
        .. context.Hints.Learned.Values.SelectMany(reading => reading.Missing ?? []),
    ]);

    /// <summary>The commonest number of cells in a row; of two as common, the later.</summary>
    public static int UsualWidth(IReadOnlyList<string[]> rows) =>
        rows.Count == 0 ? 0 : rows.Reverse().MaxBy(row => rows.Count(other => other.Length == row.Length))!.Length;

    /// <summary>The expected names, folded, but for those that mean a position.</summary>
    public static HashSet<string> Wanted(TableContext context) =>
        [.. context.Hints.Expected.Concat(context.Options.Columns ?? []).Select(Header.Fold)
            .Where(name => name is not ("FIRST" or "LAST" or "") && Header.Number(name) is null)];

    public static int Matches(string[] row, HashSet<string> wanted) =>
        wanted.Count == 0 ? 0 : row.Select(Header.Fold).Distinct().Count(wanted.Contains);

    public TableStart Find()
    {
        if (rows.Count == 0)
        {
            throw new InputException($"{context.Name} is empty.");
        }

        int? named = context.Options.Header == false ? null : FindByNames();
        int first = named ?? FirstAfterTitles();
        bool hasHeader = context.Options.Header ?? (named is not null || LooksLikeHeader(first));
        Header header = hasHeader && (named is not null || context.Options.Columns is null)
            ? new Header(NamesIn(first), context)
            : new Header(NamesByPosition(first), context, inFile: false);
        string[] units = hasHeader && first + 1 < rows.Count && !rows[first + 1].Any(IsValue) ? UnitsIn(first + 1) : [];
        if (units is not [])
        {
            context.Diagnostics.Warn(
                "units-row",
                $"{context.Name}: skipped the row under the header, which seems to give units ({MessageText.List(units)}). "
                + "If it is a row of data, list those words in data.missing.");
        }

        return new TableStart(header, first, hasHeader, HasUnitsRow: units is not []);
    }

    private static int UpToLastFilled(string[] row) => Array.FindLastIndex(row, cell => cell.Length > 0) + 1;

    private static bool IsValue(string cell) => CellText.LooksLikeValue(cell);

    private int? FindByNames()
    {
        HashSet<string> wanted = Wanted(context);
        int? best = null;
        // Where a file may well have no header, one cell that happens to spell a name proves nothing.
        int most = _positions is null ? 0 : (wanted.Count - 1) / 2;
        int last = context.Options.Skip is null ? rows.Count - 1 : 0;
        for (int row = 0; row <= last && most < wanted.Count; row++)
        {
            int matches = IsTitle(row) ? 0 : Matches(rows[row], wanted);
            (best, most) = matches > most ? (row, matches) : (best, most);
            if (best is not null && !IsTitle(row) && rows[row].Any(IsValue))
            {
                break;
            }
        }

        return best;
    }

    private int FirstAfterTitles()
    {
        int row = 0;
        while (context.Options.Skip is null && row < rows.Count - 1
            && (IsTitle(row) || (rows[row].Length != _width && LooksLikeHeader(row + 1) && !rows[row + 1].Any(IsValue))))
        {
            row++;
        }

        return row;
    }

    // A spreadsheet pads its titles to the table's width.
    private bool IsTitle(int row)
    {
        string[] cells = rows[row];
        int used = UpToLastFilled(cells), table = rows.Skip(row).Max(UpToLastFilled);
        bool isShort = cells.Length < _width ? used <= Math.Max(1, _width / 2) : used < table && used <= Math.Max(1, table / 3);
        return row < rows.Count - 1 && (isShort || (cells[0].StartsWith('#') && cells.Length != _width)) && !IsValue(cells[0]);
    }

    private bool LooksLikeHeader(int row)
    {
        string[] cells = rows[row];
        string[][] below = [.. rows.Skip(row + 1)];
        if (CountsUp(cells) || IsExpected(cells))
        {
            return true;
        }

        int above = 0, values = 0, recurring = 0;
        for (int column = 0; column < cells.Length; column++)
        {
            string cell = cells[column];
            if (context.Missing.Contains(cell) || MissingWords.StandsForNumber(cell))
            {
                continue;
            }

            string[] under =
                [.. below.Select(other => column < other.Length ? other[column] : "").Where(other => other != "").Take(32)];
            if (IsValue(cell))
            {
                values++;
            }
            else if (under.Contains(cell))
            {
                recurring++;
            }
            else if (under.Count(IsValue) * 2 > under.Length)
            {
                above++;
            }
        }

        // Names such as 2019 are numbers too, so one word above a column of numbers outweighs them.
        return above > 0 || (values == 0 && recurring * 4 < cells.Length);
    }

    // In a row with no value, the words that stand above columns of numbers or dates, with a dash for no unit. None if it may be
    // data: a word of it recurs below, or it has other text and under two such words, as in "Ann, refused, -".
    private string[] UnitsIn(int row)
    {
        (List<string> units, bool hasOtherText) = ([], false);
        for (int column = 0; column < rows[row].Length; column++)
        {
            string cell = rows[row][column];
            string[] under = [.. rows.Skip(row + 1).Select(other => other.ElementAtOrDefault(column) ?? "")];
            bool isWord = !MeansNothing(cell), recurs = under.Contains(cell);
            if (isWord && recurs)
            {
                return [];
            }

            bool holdsValues = under.Count(IsValue) >= MinValues && under.All(other => IsValue(other) || MeansNothing(other));
            bool isDash = cell is "-" or "–" && !recurs && !IsListedAsMissing(cell);
            units.AddRange(holdsValues && (isWord || isDash) ? [cell] : []);
            hasOtherText |= isWord && !holdsValues;
        }

        return hasOtherText && units.Count(unit => !MeansNothing(unit)) < 2 ? [] : [.. units.Distinct()];
    }

    private bool IsListedAsMissing(string cell) => context.Missing.Contains(cell) || MissingInSomeColumn.Contains(cell);

    private bool MeansNothing(string cell) => IsListedAsMissing(cell) || MissingWords.StandsForNumber(cell);

    // What pandas writes for columns that have no names.
    private static bool CountsUp(string[] cells)
    {
        string[] named = cells is ["", .. string[] rest] ? rest : cells;
        return named.Length > 2 && named.Index().All(cell => cell.Item == $"{cell.Index}");
    }

    private bool IsExpected(string[] cells) =>
        context.Hints.Expected.Count > 2 && _positions is null && !context.Hints.Expected.Except(cells).Any();

    private string[] NamesIn(int row)
    {
        string[] names = [.. rows[row]];
        if (names[0].StartsWith("# ", StringComparison.Ordinal))
        {
            names[0] = names[0][2..];
        }

        // Delimiters that close every line make no columns.
        IEnumerable<string[]> below = rows.Skip(row + 1);
        int used = below.Prepend(names).Max(UpToLastFilled);
        return names[..Math.Min(names.Length, used)];
    }

    private IReadOnlyList<string> NamesByPosition(int row)
    {
        int used = Math.Min(_width, rows.Skip(row).Max(UpToLastFilled));
        if (_positions is not null && _positions.Count >= used && _positions.Count <= _width)
        {
            return _positions;
        }

        if (_positions?.Count == used + 1 && _positions.Contains(context.Hints.Label))
        {
            return [.. _positions.Where(name => name != context.Hints.Label)];
        }

        if (_positions is not null)
        {
            string source = context.Options.Columns is null ? "the first training file has" : "data.columns names";
            throw new InputException(
                $"{context.Name} has no header and {MessageText.Count(used, "column")}, but {source} {_positions.Count}. "
                + "Give it a header, or name every column in data.columns.");
        }

        return [.. Enumerable.Range(0, _width).Select(Header.DefaultName)];
    }
}
