using System.Globalization;
using System.Text.Json;
using Apache.Arrow;
using DistOpt.Data.Readers.Values;
using static System.FormattableString;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>pandas' Period type, which Arrow holds as the number of periods since 1970.</summary>
/// <param name="Unit">pandas' name of it, such as "M".</param>
/// <param name="Anchor">The month in which years and quarters end, or the day on which weeks do.</param>
internal sealed record PandasPeriod(string Unit, string Anchor)
{
    /// <summary>Null unless the field has this type.</summary>
    public static PandasPeriod? Of(Field field)
    {
        if (field.Metadata?.GetValueOrDefault("ARROW:extension:name") != "pandas.period")
        {
            return null;
        }

        // The ordinals of a multiple, such as 2M, count single units.
        using var metadata = JsonDocument.Parse(field.Metadata["ARROW:extension:metadata"]);
        string[] frequency = metadata.RootElement.GetProperty("freq").GetString().AsSpan().TrimStart("0123456789").ToString().Split('-');
        return new PandasPeriod(frequency[0], frequency.ElementAtOrDefault(1) ?? "");
    }

    /// <summary>The period as pandas spells it, and its start in days since 1970.</summary>
    public (string Text, double Days) Read(long ordinal)
    {
        DateTime epoch = DateTime.UnixEpoch;
        (DateTime start, string format) = Unit switch
        {
            "Y" or "A" => (epoch.AddMonths(checked((int)(12 * ordinal)) - (12 - LastMonth())), ""),
            "Q" => (epoch.AddMonths(checked((int)(3 * ordinal)) - (12 - LastMonth())), ""),
            "M" => (epoch.AddMonths(checked((int)ordinal)), "yyyy-MM"),

            // 1970 began on a Thursday. Week 1 ends on the first such weekday from Sunday, 4 January on.
            "W" => (epoch.AddDays((7 * ordinal) - 10 + LastWeekday()), ""),
            "B" => (epoch.AddDays(ordinal + (2 * Math.Floor((ordinal + 3) / 5.0))), "yyyy-MM-dd"),
            "D" => (epoch.AddDays(ordinal), "yyyy-MM-dd"),
            "h" or "H" => (epoch.AddHours(ordinal), "yyyy-MM-dd HH:mm"),
            "min" or "T" => (epoch.AddMinutes(ordinal), "yyyy-MM-dd HH:mm"),
            "s" or "S" => (epoch.AddSeconds(ordinal), "yyyy-MM-dd HH:mm:ss"),
            "ms" or "L" => (epoch.AddMilliseconds(ordinal), "yyyy-MM-dd HH:mm:ss.fff"),
            "us" or "U" => (epoch.AddTicks(ordinal * TimeSpan.TicksPerMicrosecond), "yyyy-MM-dd HH:mm:ss.ffffff"),
            "ns" or "N" => (epoch.AddTicks(ordinal / TimeSpan.NanosecondsPerTick), "yyyy-MM-dd HH:mm:ss.fffffff00"),
            _ => throw new NotSupportedException($"It has periods of the unknown frequency {Unit}"),
        };
        string text = Unit switch
        {
            "Y" or "A" => Invariant($"{epoch.Year + ordinal}"),
            "Q" => Invariant($"{epoch.Year + (ordinal >> 2)}Q{(ordinal & 3) + 1}"),
            "W" => Invariant($"{start:yyyy-MM-dd}/{start.AddDays(6):yyyy-MM-dd}"),
            _ => start.ToString(format, CultureInfo.InvariantCulture),
        };
        return (text, DateText.Days(start));
    }

    private int LastMonth() => Anchor == "" ? 12 : DateOnly.ParseExact($"2000 {Anchor}", "yyyy MMM", CultureInfo.InvariantCulture).Month;

    private int LastWeekday() =>
        (int)Enum.GetValues<DayOfWeek>().First(day => day.ToString().StartsWith(Anchor, StringComparison.OrdinalIgnoreCase));
}
