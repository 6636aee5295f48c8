namespace DistOpt.Data.Readers.Values;

/// <summary>What the cells of one column show of its decimal mark and its date order.</summary>
internal sealed class NotationEvidence
{
    private int _values;
    private int _others;
    private bool _hasWhole;
    private bool _hasPadded;

    public int Points { get; private set; }

    public int Commas { get; private set; }

    public int UnclearPoints { get; private set; }

    public int UnclearCommas { get; private set; }

    /// <summary>Whether some number has a comma, in either role.</summary>
    public bool HasCommas { get; private set; }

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
            HasCommas |= text.Contains(',');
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
