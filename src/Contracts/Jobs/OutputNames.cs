using System.Text.RegularExpressions;

namespace DistOpt.Contracts.Jobs;

internal static partial class OutputNames
{
    [GeneratedRegex(@"\A(bound-[-0-9.]+/)?[a-z][-a-z0-9]*\.[a-z]+\z")]
    private static partial Regex Pattern { get; }

    /// <summary>Whether a job's output could be called this. No such name leads out of a folder.</summary>
    public static bool IsValid(string name) => Pattern.IsMatch(name);
}
