using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features.Fitting;

/// <summary>The columns that may become features.</summary>
/// <param name="Names">In the file's order.</param>
/// <param name="AsText">Those that are text whatever they hold.</param>
/// <param name="Insisted">Those that the user asked for by name or by type, which are kept even if they look like ids.</param>
/// <param name="Exact">Those in which every spelling is a value of its own.</param>
/// <param name="Typed">Those that are exact only because their type is categorical.</param>
/// <param name="SparseExcept">If set, all of a sparse table's indices but these are features too.</param>
internal sealed record FeatureChoice(
    string[] Names, HashSet<string> AsText, HashSet<string> Insisted, HashSet<string> Exact, HashSet<string> Typed,
    HashSet<int>? SparseExcept)
{
    public Matching MatchingOf(string name) => Exact.Contains(name) ? Matching.Exact : Matching.Codes;
}
