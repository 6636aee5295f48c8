namespace DistOpt.Core.Stratification;

/// <summary>A group that is known only by probability, such as race from a surname and an address.</summary>
/// <param name="Name">What requirements call it.</param>
/// <param name="Columns">For each of its values, in order of name, the column of probabilities.</param>
internal sealed record Membership(string Name, IReadOnlyDictionary<string, string> Columns)
{
    public static bool IsNamed(string name, string column) => name.Trim().Equals(column.Trim(), StringComparison.OrdinalIgnoreCase);

    /// <summary>Those that a group, a slice or a reference group names.</summary>
    public static Membership[] UsedBy(StratificationKeys keys, IEnumerable<Membership> memberships) =>
    [
        .. memberships.Where(membership => keys.Groups.Select(key => key.Column).Concat(keys.Conditions.Select(test => test.Column))
            .Any(column => IsNamed(membership.Name, column))),
    ];
}
