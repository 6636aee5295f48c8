using DistOpt.Core;

namespace DistOpt.Data.Readers.Values;

internal static class TimeZones
{
    /// <summary>How far a zone such as "Europe/Paris" or "+01:00" is ahead of UTC at an instant, given in days since 1970.</summary>
    public static TimeSpan OffsetAt(string zone, double days) =>
        zone is "UTC" or "Etc/UTC" or "Z" ? TimeSpan.Zero
        : zone is ['+' or '-', ..] ? DateText.OffsetOf($"2000-01-01 00:00{zone}")
        : TimeZoneInfo.TryFindSystemTimeZoneById(zone, out TimeZoneInfo? rules) ? rules.GetUtcOffset(DateText.TimeOf(days))
        : throw new InputException(
            $"A column is in the time zone {MessageText.Quote(zone)}, which this system does not know. "
            + "Install its time zone data (tzdata), or save the column as local times with no zone.");
}
