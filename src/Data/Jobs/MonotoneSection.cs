using System.Text.Json;
using DistOpt.Data.Jobs.Syntax;

namespace DistOpt.Data.Jobs;

/// <summary>
/// Reads and writes <c>data.monotone</c>: for each column, 1 if the score may only rise with it, and -1 if it may only fall.
/// </summary>
internal static class MonotoneSection
{
    public const string Key = "monotone";
    public const string Increasing = "increasing";
    public const string Decreasing = "decreasing";

    public static IReadOnlyDictionary<string, int> Read(JobSection data)
    {
        if (data.Mapping[Key] is { } node and not Mapping)
        {
            throw data.Expected(Key, node, $"a direction for each column, such as {{income: {Increasing}, debt: {Decreasing}}}");
        }

        JobSection columns = data.Section(Key);
        SortedDictionary<string, int> directions = new(StringComparer.Ordinal);
        foreach (Entry entry in columns.Mapping.Entries)
        {
            directions[entry.Key] = columns.Text(entry.Key)?.Trim().ToLowerInvariant() switch
            {
                Increasing or "1" or "+1" => 1,
                Decreasing or "-1" => -1,
                _ => throw columns.Expected(entry.Key, entry.Value, $"{Increasing} or {Decreasing}"),
            };
        }

        return directions;
    }

    public static void Write(Utf8JsonWriter json, IReadOnlyDictionary<string, int> directions) =>
        json.WriteMap(Key, directions, (column, direction) => json.WriteString(column, direction > 0 ? Increasing : Decreasing));
}
