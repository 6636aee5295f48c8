using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Stratification;
using DistOpt.Data.Jobs.Syntax;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Jobs;

/// <summary>Reads and writes <c>data.memberships</c>. A model stores them in the same form.</summary>
internal static class MembershipsSection
{
    public const string Key = "memberships";

    private const string Example = "each group's column of probabilities, as in {race: {white: p_white, black: p_black, other: p_other}}";

    public static Membership[] Read(JobSection data) => data.Mapping[Key] switch
    {
        null => [],
        Mapping all => [.. all.Entries.Select(entry => Read(data, entry))],
        Node other => throw data.Expected(Key, other, Example),
    };

    /// <summary>Reads what <see cref="Write"/> added to an object.</summary>
    public static Membership[] Read(JsonElement parent) => !parent.TryGetProperty(Key, out JsonElement all) ? [] :
    [
        .. all.EnumerateObject().Select(one =>
            Create(one.Name, one.Value.EnumerateObject().Select(group => (group.Name, one.Value.Text(group.Name))))),
    ];

    public static void Write(Utf8JsonWriter json, IReadOnlyList<Membership> memberships) => json.WriteMap(
        Key,
        memberships.Select(membership => KeyValuePair.Create(membership.Name, membership.Columns)),
        (name, columns) => json.WriteMap(name, columns, json.WriteString));

    private static Membership Read(JobSection data, Entry entry)
    {
        if (entry.Value is not Mapping { Entries: { Count: > 1 } groups } || !groups.All(group => group.Value is Scalar { IsNull: false }))
        {
            throw data.Expected(Key, entry.Value, Example);
        }

        Membership membership = Create(entry.Spelling, groups.Select(group => (group.Spelling, ((Scalar)group.Value).Text)));
        return membership.Columns.Values.CountBy(column => column).FirstOrDefault(column => column.Value > 1).Key is { } twice
            ? throw entry.Place.Mistake($"Two groups of {MessageText.Quote(entry.Spelling)} name the column {MessageText.Quote(twice)}.")
            : membership;
    }

    private static Membership Create(string name, IEnumerable<(string Group, string Column)> columns) =>
        new(name.Trim(), new SortedDictionary<string, string>(columns.ToDictionary(), StringComparer.Ordinal));
}
