using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;

namespace DistOpt.Experiments;

/// <summary>One of the papers' experiments.</summary>
/// <param name="Name">What <c>distopt reproduce</c> calls it.</param>
/// <param name="Summary">The problem and its source, in a line.</param>
/// <param name="Files">The published files that it reads.</param>
/// <param name="Prepare">Builds its problems from those files' paths.</param>
internal sealed record Experiment(
    string Name, string Summary, string[] Files, Func<string[], CancellationToken, IEnumerable<Instance>> Prepare);

/// <summary>One problem of an experiment, and the methods that are compared on it.</summary>
/// <param name="Name">What sets it apart from the experiment's other problems; empty if there are none.</param>
/// <param name="Problem">The problem.</param>
/// <param name="Oracle">Its data.</param>
/// <param name="MethodConfigs">The methods.</param>
internal sealed record Instance(string Name, Problem Problem, IOracle Oracle, MethodConfig[] MethodConfigs)
{
    /// <summary>Facts about the problem as it was built, such as a bound that came from a first fit.</summary>
    public string? Note { get; init; }

    /// <summary>An objective to reach at a feasible point, at which the methods' costs are compared.</summary>
    public double? Goal { get; init; }

    /// <summary>ρ_f and ρ_g, for stationarity.</summary>
    public (double Objective, double Constraints) Moduli { get; init; } = (1, 1);

    /// <summary>The full passes spent on each measure of stationarity; 0 not to measure it.</summary>
    public int StationarityPasses { get; init; } = 200;

    /// <summary>How many points along a run have their stationarity measured, beside the answer.</summary>
    public int StationarityPoints { get; init; } = 6;

    /// <summary>The same problem without noise, on which answers are judged.</summary>
    public (Problem Problem, IOracle Oracle)? Truth { get; init; }

    /// <summary>Further figures for an answer.</summary>
    public Func<double[], (string Name, double Value)[]> Figures { get; init; } = _ => [];
}

/// <summary>A method as an experiment runs it. Settings are written "key=value key=value".</summary>
/// <param name="Method">Its name.</param>
/// <param name="Variant">What sets it apart from other runs of the method.</param>
/// <param name="Steps">Its steps; null for the method's default.</param>
/// <param name="Settings">The settings that are not tuned.</param>
/// <param name="Grid">The alternatives that are tried beside them.</param>
internal sealed record MethodConfig(string Method, string Variant, long? Steps, string Settings, params string[] Grid)
{
    /// <summary>What the paper reports for this run.</summary>
    public string? Paper { get; init; }

    public ulong Seed { get; init; }

    /// <summary>How many consecutive seeds it runs on. The tables show their mean.</summary>
    public int Seeds { get; init; } = 1;

    public string Label => Variant.Length == 0 ? Method : $"{Method} ({Variant})";

    /// <summary>Every combination of one setting from each list.</summary>
    public static string[] Cross(string[] first, string[] second) =>
        [.. first.SelectMany(one => second.Select(other => $"{one} {other}"))];

    /// <summary>"key=a", "key=b", ….</summary>
    public static string[] Each(string key, params double[] values) =>
        Array.ConvertAll(values, value => FormattableString.Invariant($"{key}={value}"));
}
