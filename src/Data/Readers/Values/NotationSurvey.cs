using DistOpt.Core;

namespace DistOpt.Data.Readers.Values;

/// <summary>
/// Works out each column's decimal mark and date order. A setting comes first; then the column's cells that can be read in only
/// one way; then the way in which training read the column or, if it had no need to choose, the rest of the file.
/// </summary>
/// <param name="context">The file.</param>
/// <param name="header">Its columns.</param>
/// <param name="slots">Those that are wanted.</param>
/// <param name="learned">By slot, how training read the column.</param>
/// <param name="delimiter">The file's delimiter, if any, which hints at where it was written.</param>
internal sealed class NotationSurvey(TableContext context, Header header, Slot[] slots, ColumnReading?[] learned, byte delimiter)
{
    private const int EnoughRows = 200;
    private const int EnoughCells = 20_000;

    private readonly NotationEvidence[] _columns = [.. header.Names.Select(_ => new NotationEvidence())];

    /// <summary>For rows that cannot be surveyed: the settings, and otherwise the notation of the training rows.</summary>
    public static Notation Presume(ReadOptions options, ColumnReading? learned)
    {
        Notation known = learned?.Notation ?? Notation.Unknown;
        return new Notation(
            options.Decimal != DecimalMark.Unknown ? options.Decimal : known.Mark,
            options.Dates != DateOrder.Unknown ? options.Dates : known.Order)
        {
            EarliestYear = options.EarliestYear ?? known.EarliestYear,
            IsPresumed = options is { Decimal: DecimalMark.Unknown, Dates: DateOrder.Unknown },
        };
    }

    /// <summary>Each slot's notation. Reads the first rows, and goes on only while a wanted column is in doubt.</summary>
    public Notation[] Run(IEnumerable<string[]> rows)
    {
        int period = Math.Clamp(EnoughCells / Math.Max(_columns.Length, 1), 8, EnoughRows), seen = 0;
        foreach (string[] row in rows)
        {
            Add(row);
            if (++seen % period == 0 && !IsInDoubt())
            {
                break;
            }
        }

        Notation[] notations = Conclude();
        for (int slot = 0; slot < slots.Length; slot++)
        {
            WarnOfChange(slot, notations[slot]);
        }

        return notations;
    }

    /// <summary>
    /// For a file in which a late cell contradicted what was presumed. Throws <see cref="InputException"/> if the whole file shows
    /// that cells which can be read in two ways were read in the wrong one.
    /// </summary>
    public void Confirm(IEnumerable<string[]> rows, CellReader[] used)
    {
        foreach (string[] row in rows)
        {
            Add(row);
        }

        foreach ((CellReader reader, Notation shown) in used.Zip(Conclude()).Where(pair => !pair.First.Slot.IsVerbatim))
        {
            NotationEvidence column = _columns[reader.Slot.Column];
            Notation was = reader.Notation;
            bool wrongMark = shown.Mark != DecimalMark.Unknown && was.PlainMark != shown.PlainMark
                && column.UnclearPoints + column.UnclearCommas > 0;
            bool wrongOrder = was.Order != DateOrder.Unknown && was.Order != shown.Order && column.UnclearDates > 0;
            if (column.HoldsValues && (wrongMark || wrongOrder))
            {
                throw new InputException(
                    $"{context.Name}: only late in the file do cells show {Describe(shown, wrongMark)}, which changes what earlier cells "
                    + $"of column {NameOf(reader.Slot)} mean. Set {Setting(wrongMark)}.");
            }
        }
    }

    /// <summary>
    /// What a model should keep of a slot's notation. Plain numbers leave no mark here, so that the model is the one that a typed file
    /// of the same values gives.
    /// </summary>
    public Notation Settled(Slot slot, Notation notation) =>
        notation.Mark == DecimalMark.Point && context.Options.Decimal == DecimalMark.Unknown && !_columns[slot.Column].HasCommas
            ? notation with { Mark = DecimalMark.Unknown }
            : notation;

    /// <summary>What the user should be told of it.</summary>
    public IEnumerable<string> Describe()
    {
        (NotationEvidence Cells, Notation Notation)[] values =
            [.. slots.Zip(Conclude(), (slot, notation) => (_columns[slot.Column], notation)).Where(column => column.Item1.HoldsValues)];
        if (values.Any(column => column.Cells.Commas + column.Cells.UnclearCommas > 0 && column.Notation.Mark == DecimalMark.Comma))
        {
            yield return Notation.Describe(DecimalMark.Comma);
        }

        if (values.Any(column => column.Cells.UnclearCommas > 0 && column.Notation.Mark == DecimalMark.Point))
        {
            yield return "commas between thousands";
        }

        foreach (DateOrder found in values.Where(column => column.Cells.Order is not null || column.Cells.UnclearDates > 0)
            .Select(column => column.Notation.Order).Distinct().Where(found => found != DateOrder.Unknown))
        {
            yield return Notation.Describe(found);
        }
    }

    private static string Describe(Notation notation, bool ofNumbers) =>
        ofNumbers ? Notation.Describe(notation.Mark) : Notation.Describe(notation.Order);

    private static string Setting(bool ofNumbers) => ofNumbers ? "data.decimal to point or comma" : "data.dates to dmy or mdy";

    private static T? Agreed<T>(IEnumerable<T?> verdicts)
        where T : struct, Enum =>
        verdicts.OfType<T>().Distinct().ToArray() is [T only] ? only : null;

    private string NameOf(Slot slot) => MessageText.Quote(header.Names[slot.Column]);

    private void Add(string[] row)
    {
        for (int column = 0; column < Math.Min(row.Length, _columns.Length); column++)
        {
            if (!context.Missing.Contains(row[column]))
            {
                _columns[column].Add(row[column]);
            }
        }
    }

    private bool IsInDoubt()
    {
        (FileEvidence file, ReadOptions options) = (Gather(), context.Options);
        return slots.Index().Any(slot =>
        {
            NotationEvidence column = _columns[slot.Item.Column];
            Notation known = learned[slot.Index]?.Notation ?? Notation.Unknown, notation = Conclude(slot.Index, file);
            bool markIsOpen = known.Mark == DecimalMark.Unknown
                ? notation.Mark == DecimalMark.Unknown && column.UnclearCommas + (notation.DoubtsPoint ? column.UnclearPoints : 0) > 0
                : options.Decimal == DecimalMark.Unknown && (column.Mark ?? file.Marks[(int)known.Mark]) is null
                    && column.UnclearCommas + column.UnclearPoints > 0;
            bool orderIsOpen = column.UnclearDates > 0 && options.Dates == DateOrder.Unknown && known.Order != DateOrder.YearFirst
                && (column.Order ?? file.Orders[(int)known.Order]) is null;
            return column.HoldsValues && !slot.Item.AsText && (markIsOpen || orderIsOpen);
        });
    }

    private Notation[] Conclude()
    {
        FileEvidence file = Gather();
        return [.. Enumerable.Range(0, slots.Length).Select(slot => Conclude(slot, file))];
    }

    private Notation Conclude(int slot, FileEvidence file)
    {
        (NotationEvidence column, ReadOptions options) = (_columns[slots[slot].Column], context.Options);
        Notation? known = learned[slot]?.Notation;
        Notation presumed = Presume(options, learned[slot]);
        if (slots[slot].AsText && (!column.HoldsValues || known is { Mark: DecimalMark.Unknown, Order: DateOrder.Unknown }))
        {
            // Categories that training did not respell are not respelt now, whatever rows happen to stand beside them.
            return known is null ? Notation.Unknown : known;
        }

        // 24/01/31 would pass for a date with the day first, so no cell can speak against the year being first.
        DecimalMark mark = options.Decimal != DecimalMark.Unknown ? options.Decimal
            : column.Mark ?? file.Marks[(int)presumed.Mark] ?? presumed.Mark;
        DateOrder order = options.Dates != DateOrder.Unknown || presumed.Order == DateOrder.YearFirst ? presumed.Order
            : column.Order ?? file.Orders[(int)presumed.Order] ?? presumed.Order;

        // Where commas separate cells and nothing speaks against it, "1,200" is how a spreadsheet writes twelve hundred.
        mark = mark == DecimalMark.Unknown && delimiter == ',' && column.UnclearCommas > 0 ? DecimalMark.Point : mark;
        return presumed with
        {
            Mark = mark,
            Order = order,
            DoubtsPoint = delimiter == ';' || column.HintsAtThousands,
            IsPresumed = presumed.IsPresumed && column is { Mark: null, Order: null },
        };
    }

    private void WarnOfChange(int slot, Notation notation)
    {
        if (learned[slot]?.Notation is not Notation known || slots[slot].IsVerbatim)
        {
            return;
        }

        // Only cells that can be read in two ways get another value.
        (NotationEvidence column, ReadOptions options) = (_columns[slots[slot].Column], context.Options);
        bool mayMatter = column.UnclearPoints + column.UnclearCommas > 0 || (known.Mark != DecimalMark.Unknown && column.Mark is not null);
        bool otherMark = options.Decimal == DecimalMark.Unknown && mayMatter
            && (known.Mark == DecimalMark.Comma) != (notation.Mark == DecimalMark.Comma);
        bool otherOrder = options.Dates == DateOrder.Unknown && known.Order != DateOrder.Unknown && known.Order != notation.Order
            && (column.UnclearDates > 0 || column.Order is not null);
        if (otherMark || otherOrder)
        {
            context.Diagnostics.Warn(
                "changed-notation",
                $"{context.Name}: its cells show {Describe(notation, otherMark)}, unlike the training rows, so column "
                + $"{NameOf(slots[slot])} was read so. To say how it is written, set {Setting(otherMark)}.");
        }
    }

    private FileEvidence Gather()
    {
        // What columns of free text or of codes show says nothing of the others.
        (NotationEvidence Cells, Notation Known)[] peers =
        [
            .. slots.Index().Where(slot => !slot.Item.AsText && learned[slot.Index] is not null && _columns[slot.Item.Column].HoldsValues)
                .Select(slot => (_columns[slot.Item.Column], learned[slot.Index]!.Notation)),
        ];
        IEnumerable<NotationEvidence> Witnesses(bool ofAll, Func<Notation, bool> isPeer) =>
            ofAll ? _columns.Where(column => column.HoldsValues) : peers.Where(peer => isPeer(peer.Known)).Select(peer => peer.Cells);

        return new FileEvidence(
            Array.ConvertAll(Enum.GetValues<DecimalMark>(), mark =>
                Agreed(Witnesses(mark == DecimalMark.Unknown, known => known.Mark == mark).Select(column => column.Mark))),
            Array.ConvertAll(Enum.GetValues<DateOrder>(), order =>
                Agreed(Witnesses(order == DateOrder.Unknown, known => known.Order == order).Select(column => column.Order))));
    }

    // For each notation of the training rows, the one on which the columns that had it now agree. For Unknown, all columns count.
    private sealed record FileEvidence(DecimalMark?[] Marks, DateOrder?[] Orders);
}
