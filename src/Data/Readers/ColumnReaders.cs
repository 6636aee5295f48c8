using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>Settles how each wanted column of a table is read and, once it has been, tells the user what was assumed.</summary>
internal sealed class ColumnReaders
{
    private readonly Table _table;
    private readonly ColumnReading?[] _learned;
    private readonly IEnumerable<string[]>? _texts;
    private readonly byte _delimiter;
    private readonly NotationSurvey? _survey;

    /// <param name="table">The table.</param>
    /// <param name="slots">The columns that are wanted.</param>
    /// <param name="texts">Its cells that are text, if they can be read ahead.</param>
    /// <param name="delimiter">Its delimiter, if any.</param>
    public ColumnReaders(Table table, Slot[] slots, IEnumerable<string[]>? texts, byte delimiter)
    {
        _table = table;
        _texts = texts;
        _delimiter = delimiter;
        _learned = BySlot(Context.Hints.Learned, slots);
        _survey = texts is null ? null : new NotationSurvey(Context, table.Header, slots, _learned, delimiter);
        Notation[]? notations = _survey?.Run(texts!);
        IReadOnlyList<string>?[] given = BySlot(Context.Options.MissingByColumn, slots), named = BySlot(Context.Hints.Named, slots);
        Readers = new CellReader[slots.Length];
        for (int slot = 0; slot < slots.Length; slot++)
        {
            Notation notation = table.Header.IsSparse
                ? new Notation(DecimalMark.Point, DateOrder.Unknown)
                : notations?[slot] ?? NotationSurvey.Presume(Context.Options, _learned[slot]);
            MissingWords missing = slots[slot].IsVerbatim
                ? MissingWords.None
                : Context.Missing.ForColumn(given[slot] ?? (Context.Options.Missing is null ? _learned[slot]?.Missing : null));

            // A requirement may select the rows that hold -999 without making it an amount.
            bool keepsWords = slots[slot].IsFeature || !slots[slot].AsText && missing.Given is not null;
            Readers[slot] = new CellReader(slot, slots[slot], notation, keepsWords ? missing : missing.Except(named[slot]));
        }
    }

    /// <summary>By slot.</summary>
    public CellReader[] Readers { get; }

    private TableContext Context => _table.Context;

    public IEnumerable<string> Describe() => _survey?.Describe() ?? [];

    /// <summary>For when the last row has been read. Throws <see cref="InputException"/> if a late cell showed a misreading.</summary>
    public void Report()
    {
        if (_texts is not null && Array.Exists(Readers, reader => reader.WasContradicted))
        {
            new NotationSurvey(Context, _table.Header, Array.ConvertAll(Readers, reader => reader.Slot), _learned, _delimiter)
                .Confirm(_texts, Readers);
        }

        for (int slot = 0; slot < Readers.Length; slot++)
        {
            if (!Readers[slot].Slot.IsVerbatim)
            {
                Report(Readers[slot], _learned[slot]);
            }
        }
    }

    private void Report(CellReader reader, ColumnReading? learned)
    {
        (ReadDiagnostics diagnostics, string name) = (Context.Diagnostics, _table.Header.NameOf(reader.Slot.Column));
        if (!reader.Slot.IsFeature)
        {
            diagnostics.TookAsMissing(name, reader.MissingSeen);
            diagnostics.Remember(name, new ColumnReading(
                _survey?.Settled(reader.Slot, reader.Notation) ?? reader.Notation,
                reader.Missing == Context.Missing ? null : reader.Missing.Words));
        }

        if (reader.WasContradicted && learned is { Notation.Mark: not DecimalMark.Unknown } or { Notation.Order: not DateOrder.Unknown })
        {
            diagnostics.Warn(
                "changed-notation",
                $"{_table.Name}: column {MessageText.Quote(name)} has numbers or dates that cannot be read in the notation of the "
                + "training rows, so they were read in the other. To say how it is written, set data.decimal or data.dates.");
        }

        if (reader.GuessedCentury && Context.Options.EarliestYear is null && reader.Notation.EarliestYear == DateText.UsualEarliestYear)
        {
            diagnostics.Warn(
                "guessed-century",
                $"Column {MessageText.Quote(name)} has years of two digits, which were taken to lie from {DateText.UsualEarliestYear} "
                + $"to {DateText.UsualEarliestYear + 99}. If they do not, as with dates of birth, set data.earliest_year.");
        }
    }

    private T?[] BySlot<T>(IReadOnlyDictionary<string, T> byName, Slot[] slots)
        where T : class
    {
        Dictionary<int, T> byColumn = [];
        foreach ((string name, T value) in byName)
        {
            if (_table.Header.Locate(name) is int column)
            {
                byColumn[column] = value;
            }
        }

        return Array.ConvertAll(slots, slot => byColumn.GetValueOrDefault(slot.Column));
    }
}
