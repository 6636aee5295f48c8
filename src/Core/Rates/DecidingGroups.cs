using DistOpt.Core.Requirements;

namespace DistOpt.Core.Rates;

/// <summary>Finds the group, or the pair of groups, whose rates give a requirement its value.</summary>
internal static class DecidingGroups
{
    /// <summary>Empty if no rate is defined. Of a pair, the higher comes first.</summary>
    public static int[] Of(CompiledRequirement compiled, double[] rates)
    {
        Requirement requirement = compiled.Requirement;
        int[]? worst = compiled.Rates.Sets.SelectMany(Candidates).MaxBy(groups => requirement.IsCap ? ValueOf(groups) : -ValueOf(groups));
        return [.. (worst ?? []).OrderByDescending(g => rates[g])];

        int[][] Candidates(GroupSet set) => set.Groups.Where(g => g != set.Reference && !double.IsNaN(rates[g]))
            .OrderBy(g => rates[g]).ToArray() switch
        {
            [] => [],
            int[] rising when !requirement.ComparesGroups => [[rising[0]], [rising[^1]]],
            int[] rising when set.Reference >= 0 => [[rising[0], set.Reference], [rising[^1], set.Reference]],
            [int lowest, .., int highest] => [[lowest, highest]],
            _ => [],
        };

        double ValueOf(int[] groups) => requirement.Aggregate switch
        {
            Aggregate.Gap => Math.Abs(rates[groups[0]] - rates[groups[1]]),
            Aggregate.Ratio => rates[groups[0]] / rates[groups[1]],
            _ => rates[groups[0]],
        };
    }
}
