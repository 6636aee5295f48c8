using System.Globalization;

namespace DistOpt.Data.Readers.Values;

internal enum DateOrder
{
    Unknown,
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// <summary>
/// Parses dates, with or without a time and a zone, into days since 1970 in UTC. No clock or culture has a say. With a pattern and
/// .NET's own parser in its place, reading a cell such as 03/25/2024 10:11 took three to six times as long.
/// </summary>
internal static class DateText
{
    /// <summary>The first of the hundred years that a two-digit year means, unless the user says otherwise.</summary>
    public const int UsualEarliestYear = 1950;

    private static readonly string[] Months =
        ["january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december"];

    private static readonly string[] Weekdays = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

    public static double Days(DateTime time) => (double)(time.Ticks - DateTime.UnixEpoch.Ticks) / TimeSpan.TicksPerDay;

    /// <summary>Undoes <see cref="Days"/>, to the millisecond.</summary>
    public static DateTime TimeOf(double days)
    {
        Int128 milliseconds = (long)Math.Round(days * TimeSpan.MillisecondsPerDay);
        Int128 ticks = (milliseconds * TimeSpan.TicksPerMillisecond) + DateTime.UnixEpoch.Ticks;
        return new DateTime((long)Int128.Clamp(ticks, 0, DateTime.MaxValue.Ticks), DateTimeKind.Utc);
    }

    /// <summary>In ISO 8601, to the millisecond, with no more than is needed.</summary>
    public static string Spell(double days)
    {
        DateTime time = TimeOf(days);
        return time.ToString(time.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFF", CultureInfo.InvariantCulture);
    }

    /// <summary>Likewise, as the clock shows it where it is this far ahead of UTC.</summary>
    public static string Spell(double days, TimeSpan offset) => offset == TimeSpan.Zero
        ? Spell(days)
        : string.Create(
            CultureInfo.InvariantCulture,
            $"{TimeOf(days + offset.TotalDays):yyyy-MM-dd HH:mm:ss.FFF}{(offset < TimeSpan.Zero ? '-' : '+')}{offset:hh\\:mm}");

    /// <summary>Whether a spreadsheet could have stored a date from 1954 to 2064 as this number, which counts days from 1900.</summary>
    public static bool MayBeSerial(double number) => number is >= 20_000 and <= 60_000;

    /// <summary>A sentence, after a space, for a number that stands where a date should; "" unless it <see cref="MayBeSerial"/>.</summary>
    /// <param name="number">By default an example, for a result, which names no row's value.</param>
    public static string AdviseOnSerial(double number = 45_000) => !MayBeSerial(number) ? "" :
        $" A spreadsheet stores {Spell(Days(DateTime.FromOADate(number)))} as {TextKey.Spell(number)}. "
        + "If such numbers are dates, format their column as dates and save the file again.";

    /// <summary>The order matters only where neither a month's name nor a leading four-digit year shows it.</summary>
    public static double? Parse(ReadOnlySpan<char> text, DateOrder order, int earliestYear = UsualEarliestYear) =>
        ParseDay(text, order, earliestYear) ?? ParseSas(text, earliestYear) ?? ParseMonth(text) ?? ParseQuarter(text) ?? ParseWeek(text);

    /// <summary>How far the zone with which the text ends, if it is a date with a time and a zone, is ahead of UTC.</summary>
    public static TimeSpan OffsetOf(ReadOnlySpan<char> text)
    {
        int sign = text.LastIndexOfAny('+', '-');
        var scanner = new Scanner(text.IndexOf(':') is >= 0 and int time && sign > time ? text[sign..] : []);
        return TimeSpan.FromMinutes(ReadZoneMinutes(ref scanner));
    }

    /// <summary>Whether the text, which is a date, leaves its century open.</summary>
    public static bool HasShortYear(ReadOnlySpan<char> text) =>
        Parse(text, DateOrder.DayFirst, 2000) != Parse(text, DateOrder.DayFirst, 1600)
        || Parse(text, DateOrder.MonthFirst, 2000) != Parse(text, DateOrder.MonthFirst, 1600)
        || Parse(text, DateOrder.YearFirst, 2000) != Parse(text, DateOrder.YearFirst, 1600);

    /// <summary>A day, a month and a year in any order, and perhaps a time after a space or a T.</summary>
    public static double? ParseDay(ReadOnlySpan<char> text, DateOrder order, int earliestYear = UsualEarliestYear)
    {
        if (text.Length is < 6 or > 64 || !text.ContainsAnyInRange('0', '9'))
        {
            return null;
        }

        var scanner = new Scanner(text);
        if (ReadDate(ref scanner, order, earliestYear) is not DateTime date || ReadTime(ref scanner) is not long ticks || !scanner.AtEnd)
        {
            return null;
        }

        return (double)(date.Ticks + ticks - DateTime.UnixEpoch.Ticks) / TimeSpan.TicksPerDay;
    }

    // SAS puts a colon before the time: 17JUN2024:09:30:00.
    private static double? ParseSas(ReadOnlySpan<char> text, int earliestYear) =>
        text.IndexOf(':') is >= 6 and <= 9 and int colon && char.IsAsciiLetter(text[2])
            ? ParseDay($"{text[..colon]} {text[(colon + 1)..]}", DateOrder.DayFirst, earliestYear)
            : null;

    // Dec-2023, December 2023, 2023-12 or 12/2023, as the first of that month. Other years than these are likelier to be codes.
    private static double? ParseMonth(ReadOnlySpan<char> text)
    {
        var scanner = new Scanner(text);
        Part a = ReadPart(ref scanner);
        ReadOnlySpan<char> between = scanner.Skip("-/, ");
        Part b = ReadPart(ref scanner);
        (Part year, Part month) = a.Digits == 4 ? (a, b) : (b, a);
        bool valid = scanner.AtEnd && year is { Digits: 4, Value: >= 1900 and < 2100 }
            && (month.IsName || (month is { Digits: 1 or 2, Value: >= 1 and <= 12 } && between is "-" or "/"));
        return valid ? Days(new DateTime(year.Value, month.Value, 1)) : null;
    }

    // 2023Q4, 2023-Q4 or Q4 2023, as the first of that quarter.
    private static double? ParseQuarter(ReadOnlySpan<char> text) => text switch
    {
        [_, _, _, _, .. "" or "-" or " ", 'Q', >= '1' and <= '4'] => ParseMonth($"{text[..4]}-{(3 * (text[^1] - '1')) + 1}"),
        ['Q', >= '1' and <= '4', '-' or ' ' or '/', _, _, _, _] => ParseMonth($"{text[3..]}-{(3 * (text[1] - '1')) + 1}"),
        _ => null,
    };

    // pandas spells a week as 2023-01-02/2023-01-08.
    private static double? ParseWeek(ReadOnlySpan<char> text) =>
        text.Length == 21 && text[10] == '/' && ParseDay(text[11..], DateOrder.YearFirst) is not null
            ? ParseDay(text[..10], DateOrder.YearFirst)
            : null;

    private static DateTime? ReadDate(ref Scanner scanner, DateOrder order, int earliestYear)
    {
        if (scanner.Name(Weekdays) > 0)
        {
            scanner.Skip(", ");
        }

        Part a = ReadPart(ref scanner);
        ReadOnlySpan<char> first = scanner.Skip("-/., ");
        Part b = ReadPart(ref scanner);
        ReadOnlySpan<char> second = scanner.Skip("-/., ");
        Part c = ReadPart(ref scanner);
        bool named = a.IsName || b.IsName;
        if (!named && !(first is ['-' or '/' or '.'] or ". " && second.SequenceEqual(first)))
        {
            return null;
        }

        (Part year, Part month, Part day) =
            a.Digits == 4 || (order == DateOrder.YearFirst && c.Digits != 4 && !named) ? (a, b, c)
            : a.IsName || (order == DateOrder.MonthFirst && !named) ? (c, a, b)
            : (c, b, a);
        int fullYear = year.Digits == 4 ? year.Value : earliestYear + ((year.Value + 100 - (earliestYear % 100)) % 100);
        bool valid = year.Digits is 2 or 4 && fullYear >= 1 && month is { Digits: <= 2, Value: >= 1 and <= 12 }
            && day is { Digits: 1 or 2, Value: >= 1 } && day.Value <= DateTime.DaysInMonth(fullYear, month.Value);
        return valid ? new DateTime(fullYear, month.Value, day.Value) : null;
    }

    private static Part ReadPart(ref Scanner scanner)
    {
        int value = scanner.Number(out int digits);
        if (digits == 0)
        {
            return new Part(scanner.Name(Months), 0);
        }

        _ = scanner.Take("st") || scanner.Take("nd") || scanner.Take("rd") || scanner.Take("th");
        return new Part(value, digits);
    }

    private static long? ReadTime(ref Scanner scanner)
    {
        if (scanner.AtEnd)
        {
            return 0;
        }

        bool parted = scanner.Skip("T, ").Length > 0;
        int hour = scanner.Number(out int hourDigits);
        int minute = scanner.Take(":") ? scanner.Number(out _) : 60;
        int second = scanner.Take(":") ? scanner.Number(out _) : 0;
        long fraction = 0;
        if (scanner.Take(".") || scanner.Take(","))
        {
            fraction = (long)(scanner.Number(out int digits) * 1e7 / Math.Pow(10, digits));
        }

        scanner.Skip(" \u202F");
        bool afternoon = scanner.Take("pm");
        hour = (afternoon || scanner.Take("am")) && hour <= 12 ? (hour % 12) + (afternoon ? 12 : 0) : hour;
        long seconds = (((hour * 60L) + minute - ReadZoneMinutes(ref scanner)) * 60) + second;
        return parted && hourDigits > 0 && hour <= 24 && minute < 60 && second <= 60
            ? (seconds * TimeSpan.TicksPerSecond) + fraction
            : null;
    }

    private static long ReadZoneMinutes(ref Scanner scanner)
    {
        scanner.Skip(" ");
        _ = scanner.Take("Z") || scanner.Take("UTC") || scanner.Take("GMT");
        int sign = scanner.Take("+") ? 1 : scanner.Take("-") ? -1 : 0;
        if (sign == 0)
        {
            return 0;
        }

        long hours = scanner.Number(out int digits);
        long minutes = scanner.Take(":") ? scanner.Number(out _) : 0;
        return sign * (digits == 4 ? (hours / 100 * 60) + (hours % 100) : (hours * 60) + minutes);
    }

    private readonly record struct Part(int Value, int Digits)
    {
        public bool IsName => Digits == 0 && Value > 0;
    }

    private ref struct Scanner(ReadOnlySpan<char> text)
    {
        private ReadOnlySpan<char> _rest = text;

        public readonly bool AtEnd => _rest.IsEmpty;

        public ReadOnlySpan<char> Skip(ReadOnlySpan<char> letters)
        {
            ReadOnlySpan<char> before = _rest;
            _rest = _rest.TrimStart(letters);
            return before[..^_rest.Length];
        }

        public bool Take(string word)
        {
            bool found = _rest.StartsWith(word, StringComparison.OrdinalIgnoreCase);
            _rest = found ? _rest[word.Length..] : _rest;
            return found;
        }

        public int Number(out int digits)
        {
            int value = 0;
            for (digits = 0; digits < Math.Min(_rest.Length, 9) && char.IsAsciiDigit(_rest[digits]); digits++)
            {
                value = (value * 10) + (_rest[digits] - '0');
            }

            _rest = _rest[digits..];
            return value;
        }

        /// <summary>Which name, from 1, the next word abbreviates to three letters or more; 0 if none.</summary>
        public int Name(string[] names)
        {
            int length = 0;
            while (length < _rest.Length && char.IsAsciiLetter(_rest[length]))
            {
                length++;
            }

            for (int index = 0; length >= 3 && index < names.Length; index++)
            {
                if (names[index].AsSpan().StartsWith(_rest[..length], StringComparison.OrdinalIgnoreCase))
                {
                    _rest = _rest[length..];
                    return index + 1;
                }
            }

            return 0;
        }
    }
}
