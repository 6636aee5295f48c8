using DistOpt.Core.Requirements;
using DistOpt.Core.Results;

namespace DistOpt.Training.Reports;

/// <summary>Which of a requirement's groups a reader must see, where there are too many to show them all.</summary>
internal static class ShownGroups
{
    private const int Few = 12;
    private const int AtEachEnd = 3;

    /// <summary>
    /// The groups that decide its value on any part of the rows, which include a reference group; the largest; the worst of those that
    /// fail; and the lowest and highest. The others are folded away. Both lists then rise by the rate on the training rows.
    /// </summary>
    public static (string[] Shown, string[] Folded) Of(RequirementResult found)
    {
        Measurement[] parts = [.. new[] { found.Train, found.Validation, found.Test, found.Certification }.OfType<Measurement>()];
        GroupResult[] groups = [.. parts.SelectMany(part => part.Groups).DistinctBy(group => group.Name)];
        if (groups.Length <= Few)
        {
            return (Array.ConvertAll(groups, group => group.Name), []);
        }

        Requirement requirement = RequirementParser.Parse(found.Text);
        string[] rising = [.. groups.OrderBy(group => group.Value).Select(group => group.Name)];
        HashSet<string> shown =
        [
            .. rising[..AtEachEnd],
            .. rising[^AtEachEnd..],
            groups.MaxBy(group => group.Rows)!.Name,
            .. parts.SelectMany(part => part.Deciding ?? []),
            .. parts.SelectMany(part => part.Groups.Where(group => Excess(group) > 0).OrderByDescending(Excess).Take(AtEachEnd))
                .Select(group => group.Name),
        ];
        return (Array.FindAll(rising, shown.Contains), Array.FindAll(rising, name => !shown.Contains(name)));

        // An undefined rate fails any requirement, but after those that are seen to.
        double Excess(GroupResult group) => group.Value is not { } value ? double.Epsilon
            : requirement.ComparesGroups ? 0
            : (value - found.Bound) * (requirement.IsCap ? 1 : -1);
    }
}
