using System.Globalization;
using System.Text.RegularExpressions;

namespace DistOpt.Data.Readers.Values;

internal enum DateOrder
{
    Unknown,
    DayFirst,
    MonthFirst,
    YearFirst,
}

/// <summary>
/// Parses dates, with or without a time and a zone, into days since 1970 in UTC. No clock or culture has a say: patterns find the
/// year, the month and the day, and .NET parses them in that order.
/// </summary>
internal static partial class DateText
{
    /// <summary>The first of the hundred years that a two-digit year means, unless the user says otherwise.</summary>
    public const int UsualEarliestYear = 1950;

    private const RegexOptions Pattern = RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture;
    private const string Number = "([0-9]{4}|[0-9]{1,2})";
    private const string Ordinal = "(st|nd|rd|th)?";
    private const string Month =
        "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)";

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

    /// <summary>The order matters only where neither a month's name nor a leading four-digit year shows it.</summary>
    public static double? Parse(string text, DateOrder order, int earliestYear = UsualEarliestYear) =>
        (ParseDay(text, order, earliestYear) ?? ParsePeriod(text)) is { } time ? Days(time.UtcDateTime) : null;

    /// <summary>How far the zone that the text names, if it is a date with one, is ahead of UTC.</summary>
    public static TimeSpan OffsetOf(string text) =>
        (ParseDay(text, DateOrder.DayFirst) ?? ParseDay(text, DateOrder.MonthFirst) ?? ParseDay(text, DateOrder.YearFirst))?.Offset
            ?? TimeSpan.Zero;

    /// <summary>Whether the text, which is a date, leaves its century open.</summary>
    public static bool HasShortYear(string text) => !FullYear().IsMatch(text);

    /// <summary>A day, a month and a year in any order, and perhaps a time.</summary>
    public static DateTimeOffset? ParseDay(string text, DateOrder order, int earliestYear = UsualEarliestYear)
    {
        if (text.Length is < 6 or > 64 || !text.AsSpan().ContainsAnyInRange('0', '9'))
        {
            return null;
        }

        if (text is [_, _, _, _, '-', _, _, '-', _, _] or [_, _, _, _, '-', _, _, '-', _, _, ' ' or 'T', _, _, ':', ..]
            && YearFirst(text) is { } iso)
        {
            return iso;
        }

        if (Day().Match(text) is not { Success: true, Groups: var parts })
        {
            return null;
        }

        (string a, string b, string c) = (parts["a"].Value, parts["b"].Value, parts["c"].Value);
        bool isNumeric = parts["gap"].Success;
        (string year, string month, string day) =
            char.IsAsciiLetter(a[0]) ? (c, a, b)
            : a.Length == 4 || (isNumeric && order == DateOrder.YearFirst && c.Length != 4) ? (a, b, c)
            : isNumeric && order == DateOrder.MonthFirst ? (c, a, b)
            : (c, b, a);
        if (year.Length == 1 || day.Length > 2)
        {
            return null;
        }

        int fullYear = int.Parse(year, CultureInfo.InvariantCulture);
        fullYear = year.Length == 4 ? fullYear : earliestYear + ((fullYear + 100 - (earliestYear % 100)) % 100);

        // 24:00 is the end of the day. .NET knows no such hour.
        string time = parts["time"].Value.Replace(',', '.').Replace('\u202F', ' ');
        bool isEndOfDay = time.StartsWith("24", StringComparison.Ordinal) && fullYear < DateTime.MaxValue.Year;
        time = isEndOfDay ? "00" + time[2..] : time;
        return YearFirst(FormattableString.Invariant($"{fullYear:D4}-{Abbreviate(month)}-{day} {time}{parts["zone"].Value}"))
            ?.AddDays(isEndOfDay ? 1 : 0);
    }

    // A month, a quarter or one of pandas' weeks, as its first day.
    private static DateTimeOffset? ParsePeriod(string text)
    {
        if (text.Length == 21 && text[10] == '/' && ParseDay(text[11..], DateOrder.YearFirst) is not null)
        {
            return ParseDay(text[..10], DateOrder.YearFirst);
        }

        if (Period().Match(text) is not { Success: true, Groups: var parts })
        {
            return null;
        }

        string month = parts["quarter"].Value switch { "1" => "1", "2" => "4", "3" => "7", "4" => "10", _ => parts["month"].Value };
        return YearFirst($"{parts["year"].Value}-{Abbreviate(month)}-01");
    }

    private static string Abbreviate(string month) => month.Length > 3 ? month[..3] : month;

    private static DateTimeOffset? YearFirst(string text) =>
        DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time) ? time : null;

    // SAS puts a colon before the time: 17JUN2024:09:30:00.
    [GeneratedRegex(
        $$"""
        ^((mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[, ]*)?
        ( (?<a>{{Number}}) (?<gap>[-/.]|\.[ ]) (?<b>[0-9]{1,2}) \k<gap> (?<c>{{Number}})
        | (?<a>{{Number}}){{Ordinal}} [-/., ]* (?<b>{{Month}}) [-/., ]* (?<c>{{Number}}){{Ordinal}}
        | (?<a>{{Month}}) [-/., ]* (?<b>[0-9]{1,2}){{Ordinal}} [-/., ]+ (?<c>{{Number}}) )
        ( ([T, ]+|(?<=[a-z][0-9]+):) (?<time>[0-9]{1,2}:[0-9]{1,2}(:[0-9]{1,2}([.,][0-9]+)?)?([ \u202F]*[ap]m)?)
          [ ]*(Z|UTC|GMT)? (?<zone>[-+][0-9]{1,2}(:?[0-9]{2})?)? )?\z
        """,
        Pattern)]
    private static partial Regex Day();

    // Dec-2023, 2023-12, 12/2023 or 2023Q4. Other years than these are likelier to be codes.
    [GeneratedRegex(
        $$"""
        ^( (?<year>(19|20)[0-9]{2}) ([-/](?<month>[0-9]{1,2}) | [-/, ]*(?<month>{{Month}}) | [- ]?Q(?<quarter>[1-4]))
         | ((?<month>[0-9]{1,2})[-/] | (?<month>{{Month}})[-/, ]* | Q(?<quarter>[1-4])[-/ ]) (?<year>(19|20)[0-9]{2}) )\z
        """,
        Pattern)]
    private static partial Regex Period();

    [GeneratedRegex("^[^:]*[0-9]{4}")]
    private static partial Regex FullYear();
}
