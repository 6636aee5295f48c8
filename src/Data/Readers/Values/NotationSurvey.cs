namespace DistOpt.Data.Readers.Values;

/// <summary>
/// Works out each column's decimal mark and date order from the cells that can be read in only one way. A column with no such
/// cell follows the rest of its file. The survey reads the first rows, and goes on only while a wanted column is in doubt.
/// </summary>
internal sealed class NotationSurvey
{
    private const int EnoughRows = 200;
    private const int EnoughCells = 20_000;

    private readonly TableContext _context;
    private readonly byte _delimiter;
    private readonly Evidence[] _columns;

    /// <param name="context">The file.</param>
    /// <param name="width">Its number of columns.</param>
    /// <param name="delimiter">Its delimiter, if any, which hints at where it was written.</param>
    public NotationSurvey(TableContext context, int width, byte delimiter)
    {
        (_context, _delimiter) = (context, delimiter);
        _columns = [.. Enumerable.Range(0, width).Select(_ => new Evidence())];
    }

    /// <summary>Each slot's notation.</summary>
    public Notation[] Run(IEnumerable<string[]> rows, Slot[] slots)
    {
        int period = Math.Clamp(EnoughCells / Math.Max(_columns.Length, 1), 8, EnoughRows), seen = 0;
        foreach (string[] row in rows)
        {
            for (int column = 0; column < Math.Min(row.Length, _columns.Length); column++)
            {
                if (!_context.Missing.Contains(row[column]))
                {
                    _columns[column].Add(row[column]);
                }
            }

            if (++seen % period == 0 && !slots.Zip(Conclude(slots)).Any(pair => IsInDoubt(pair.First, pair.Second)))
            {
                break;
            }
        }

        return Conclude(slots);
    }

    /// <summary>What the user should be told of it.</summary>
    public IEnumerable<string> Describe()
    {
        DecimalMark mark = FileMark();
        DateOrder order = FileOrder();
        Evidence[] values = [.. _columns.Where(column => column.HoldsValues)];
        if (values.Any(
            column => column.Commas + column.UnclearCommas > 0 && Conclude(column, mark, order).Mark == DecimalMark.Comma))
        {
            yield return "decimal commas";
        }

        if (values.Any(column => column.UnclearCommas > 0 && Conclude(column, mark, order).Mark == DecimalMark.Point))
        {
            yield return "commas between thousands";
        }

        foreach (DateOrder found in values.Where(column => column.DayFirst + column.MonthFirst + column.UnclearDates > 0)
            .Select(column => Conclude(column, mark, order).Order).Distinct().Where(found => found != DateOrder.Unknown))
        {
            string part = found switch { DateOrder.DayFirst => "day", DateOrder.MonthFirst => "month", _ => "year" };
            yield return $"dates with the {part} first";
        }
    }

    private bool IsInDoubt(Slot slot, Notation notation)
    {
        Evidence column = _columns[slot.Column];
        int unclearNumbers = column.UnclearCommas + (notation.DoubtsPoint ? column.UnclearPoints : 0);
        return column.HoldsValues && !slot.AsText
            && ((notation.Mark == DecimalMark.Unknown && unclearNumbers > 0)
                || (notation.Order == DateOrder.Unknown && column.UnclearDates > 0));
    }

    private Notation[] Conclude(Slot[] slots)
    {
        DecimalMark mark = FileMark();
        DateOrder order = FileOrder();
        return [.. slots.Select(slot => slot.AsText && !_columns[slot.Column].HoldsValues
            ? Notation.Unknown
            : Conclude(_columns[slot.Column], mark, order))];
    }

    private Notation Conclude(Evidence column, DecimalMark fileMark, DateOrder fileOrder)
    {
        ReadOptions options = _context.Options;
        DecimalMark mark = options.Decimal != DecimalMark.Unknown ? options.Decimal : column.Mark ?? fileMark;
        DateOrder order = options.Dates != DateOrder.Unknown ? options.Dates : column.Order ?? fileOrder;

        // Where commas separate cells and nothing speaks against it, "1,200" is how a spreadsheet writes twelve hundred.
        mark = mark == DecimalMark.Unknown && _delimiter == ',' && column.UnclearCommas > 0 ? DecimalMark.Point : mark;
        return new Notation(mark, order, DoubtsPoint: _delimiter == ';' || column.HintsAtThousands);
    }

    private DecimalMark FileMark() => Agreed(column => (int?)column.Mark) is int mark ? (DecimalMark)mark : DecimalMark.Unknown;

    private DateOrder FileOrder() => Agreed(column => (int?)column.Order) is int order ? (DateOrder)order : DateOrder.Unknown;

    private int? Agreed(Func<Evidence, int?> verdict)
    {
        int? agreed = null;
        foreach (Evidence column in _columns)
        {
            if (column.HoldsValues && verdict(column) is int own && own != (agreed ??= own))
            {
                return null;
            }
        }

        return agreed;
    }

    private sealed class Evidence
    {
        private int _values;
        private int _others;
        private bool _hasWhole;
        private bool _hasPadded;

        public int Points { get; private set; }

        public int Commas { get; private set; }

        public int UnclearPoints { get; private set; }

        public int UnclearCommas { get; private set; }

        public int DayFirst { get; private set; }

        public int MonthFirst { get; private set; }

        public int UnclearDates { get; private set; }

        public bool HoldsValues => _values >= _others;

        /// <summary>Whoever writes 950 for a whole number would write 12.5, not 12.500, for a fraction.</summary>
        public bool HintsAtThousands => _hasWhole && _hasPadded && Points == 0;

        public DecimalMark? Mark => Points + Commas == 0 ? null : Commas > Points ? DecimalMark.Comma : DecimalMark.Point;

        public DateOrder? Order =>
            DayFirst + MonthFirst == 0 ? null : MonthFirst > DayFirst ? DateOrder.MonthFirst : DateOrder.DayFirst;

        public void Add(string text)
        {
            bool isWhole = !text.AsSpan().ContainsAnyExceptInRange('0', '9');
            bool isValue = isWhole || (text.AsSpan().ContainsAnyInRange('0', '9') && (AddNumber(text) || AddDate(text)));
            _hasWhole |= isWhole && text != "0";
            _hasPadded |= isValue && text is [.., '.', _, _, '0'];
            _values += isValue ? 1 : 0;
            _others += isValue || MissingWords.StandsForNumber(text) ? 0 : 1;
        }

        private bool AddNumber(string text)
        {
            double? point = NumberText.Parse(text, DecimalMark.Point), comma = NumberText.Parse(text, DecimalMark.Comma);
            if (point != comma)
            {
                bool unclear = point is not null && comma is not null;
                Points += comma is null ? 1 : 0;
                Commas += point is null ? 1 : 0;
                UnclearCommas += unclear && text.Contains(',') ? 1 : 0;
                UnclearPoints += unclear && !text.Contains(',') ? 1 : 0;
            }

            return (point ?? comma) is not null;
        }

        private bool AddDate(string text)
        {
            double? day = DateText.Parse(text, DateOrder.DayFirst), month = DateText.Parse(text, DateOrder.MonthFirst);
            if (day != month)
            {
                // Nobody puts the month first between dots.
                bool dayFirst = day is not null && (month is null || text.AsSpan(0, 3).Contains('.'));
                DayFirst += dayFirst ? 1 : 0;
                MonthFirst += day is null ? 1 : 0;
                UnclearDates += day is not null && !dayFirst ? 1 : 0;
            }

            return (day ?? month) is not null;
        }
    }
}
