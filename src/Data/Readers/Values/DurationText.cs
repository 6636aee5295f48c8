using System.Globalization;
using System.Text.RegularExpressions;

namespace DistOpt.Data.Readers.Values;

/// <summary>Parses durations into seconds, and times of day into seconds since midnight.</summary>
internal static partial class DurationText
{
    private const RegexOptions Pattern = RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture;

    private static readonly string[] Clocks = ["H:mm", "h:mm tt", "h:mmtt", "h:mm:ss tt", "h:mm:sstt"];

    public static double Seconds(long ticks) => (double)ticks / TimeSpan.TicksPerSecond;

    public static double? Parse(string text)
    {
        if (text.Length is < 4 or > 48 || text[0] is not ((>= '0' and <= '9') or '-' or 'P'))
        {
            return null;
        }

        if (Duration().Match(text) is not { Success: true, Groups: var parts })
        {
            // Two numbers beyond a day, such as 45:10, may be hours and minutes or minutes and seconds, and so stay text.
            return text is [_, ':', ..] or [_, _, ':', ..]
                && TimeOnly.TryParseExact(text, Clocks, CultureInfo.InvariantCulture, DateTimeStyles.None, out TimeOnly time)
                ? Seconds(time.Ticks)
                : null;
        }

        decimal Part(string name) => parts[name].Success ? decimal.Parse(parts[name].ValueSpan, CultureInfo.InvariantCulture) : 0;
        decimal seconds = (((((Part("days") * 24) + Part("hours")) * 60) + Part("minutes")) * 60) + Part("seconds");

        // In "-1 days +23:00:00" the days have a sign of their own.
        seconds = (Part("signedDays") * TimeSpan.SecondsPerDay) + (parts["minus"].Success ? -seconds : seconds);
        return Seconds((long)(seconds * TimeSpan.TicksPerSecond));
    }

    // As pandas, Python and PostgreSQL write them, as .NET and spreadsheets do, and in ISO 8601.
    [GeneratedRegex(
        """
        ^( (?<signedDays>-?[0-9]{1,6})[ ]days?
         | ((?<signedDays>-?[0-9]{1,6})[ ]days?,?[ ]\+?)? (?<minus>-)? ((?<days>[0-9]{1,6})\.)?
           (?<hours>[0-9]{1,6}) : (?<minutes>[0-5][0-9]) : (?<seconds>[0-5][0-9](\.[0-9]{1,9})?)
         | (?<minus>-)? P((?<signedDays>-[0-9]{1,6})D|(?<days>[0-9]{1,6})D)?T(?=[0-9])
           ((?<hours>[0-9]{1,6})H)? ((?<minutes>[0-9]{1,8})M)? ((?<seconds>[0-9]{1,10}(\.[0-9]{1,9})?)S)? )\z
        """,
        Pattern)]
    private static partial Regex Duration();
}
