using System.Globalization;

namespace DistOpt.Core.Requirements;

/// <summary>Dates in requirements. Only ISO 8601 is taken, so that a job means the same in every country.</summary>
internal static class TypedDate
{
    private static readonly string[] Formats =
    [
        "yyyy-MM-dd", "yyyy-MM-dd HH:mmK", "yyyy-MM-dd'T'HH:mmK", "yyyy-MM-dd HH:mm:ss.FFFFFFFK", "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFK",
    ];

    /// <summary>Days since 1970 in UTC, as the readers count them; null for any other text.</summary>
    public static double? Days(string text) =>
        DateTimeOffset.TryParseExact(text, Formats, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time)
            ? (double)(time - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerDay
            : null;

    /// <summary>Whether the text, which is a date, ends in Z or an offset.</summary>
    public static bool HasZone(string text) => text.AsSpan(Formats[0].Length).ContainsAny("Z+-");
}
