namespace DistOpt.Data.Readers.Values;

/// <summary>Reads the text of one slot's cells, and keeps note of what the user should be told. Safe to use from many threads.</summary>
/// <param name="place">The slot's place in a batch.</param>
/// <param name="slot">What is wanted of the column.</param>
/// <param name="notation">How the column writes numbers and dates.</param>
/// <param name="missing">The column's words for a missing value.</param>
internal sealed class CellReader(int place, Slot slot, Notation notation, MissingWords missing)
{
    private const int MostWordsNoted = 16;

    private SortedSet<string>? _missingSeen;

    public Slot Slot => slot;

    public Notation Notation => notation;

    public MissingWords Missing => missing;

    /// <summary>The words that were taken as missing.</summary>
    public IReadOnlyCollection<string> MissingSeen => (IReadOnlyCollection<string>?)_missingSeen ?? [];

    /// <summary>Whether a cell could be read only in another notation than the presumed one, and was read so.</summary>
    public bool WasContradicted { get; private set; }

    /// <summary>Whether a date had a year of two digits.</summary>
    public bool GuessedCentury { get; private set; }

    public Word Read(string text)
    {
        if (slot.IsVerbatim)
        {
            return new Word(place, text == "" ? CellKind.Missing : CellKind.Text, text);
        }

        text = TextKey.Trim(text);
        if (missing.Contains(text))
        {
            return AsMissing(text);
        }

        if (slot.AsText)
        {
            return new Word(place, CellKind.Text, CellText.Respell(text, notation));
        }

        CellKind kind = ReadValue(TextKey.Narrow(text), out double value);
        return kind switch
        {
            CellKind.Number when missing.Contains(value) => AsMissing(text),
            CellKind.Text when missing.IsPlaceholder(text) => new Word(place, CellKind.Placeholder, text),
            _ => new Word(place, kind, text, value),
        };
    }

    private CellKind ReadValue(string text, out double value)
    {
        CellKind kind = CellText.Read(text, notation, out value);
        if (kind == CellKind.Text && notation.IsPresumed && text.AsSpan().ContainsAnyInRange('0', '9'))
        {
            kind = CellText.Read(text, notation with { Mark = DecimalMark.Unknown, Order = DateOrder.Unknown }, out value);
            WasContradicted = WasContradicted || kind != CellKind.Text;
        }
        else if (kind == CellKind.Number && notation is { Mark: DecimalMark.Unknown, DoubtsPoint: false }
            && text.Contains(',') && NumberText.Parse(text, DecimalMark.Point) is null)
        {
            // Until now 1.234 has been read with a decimal point.
            WasContradicted = true;
        }

        if (kind == CellKind.Date && !GuessedCentury && DateText.HasShortYear(text))
        {
            GuessedCentury = true;
        }

        return kind;
    }

    private Word AsMissing(string text)
    {
        if (text != "")
        {
            // The first few in alphabetical order, so that the order in which threads come changes nothing.
            SortedSet<string> seen = LazyInitializer.EnsureInitialized(ref _missingSeen, () => new(StringComparer.Ordinal));
            lock (seen)
            {
                if (seen.Add(text) && seen.Count > MostWordsNoted)
                {
                    seen.Remove(seen.Max!);
                }
            }
        }

        return new Word(place, CellKind.Missing, "");
    }
}
