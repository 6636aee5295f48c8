using DistOpt.Core.Models;
using DistOpt.Core.Problems.Sets;
using DistOpt.Core.Rates;

namespace DistOpt.Core.Problems;

/// <summary>
/// A job as a gradient method sees it: its rates, over the parameters of a network. Values are counted rates and directions come from
/// surrogates. A bound gives one constraint per group, and a gap or ratio one per ordered pair of groups, so that every constraint is
/// linear in the groups' rates.
/// </summary>
internal sealed class NetworkProblem(RateProblem problem, Architecture architecture) : Problem
{
    private const int MostPairedGroups = 512;

    private Inequality[]? _inequalities;

    public RateProblem Rates => problem;

    public Architecture Architecture => architecture;

    public SumLayout Layout => problem.Layout;

    public CompiledRequirement[] Requirements => problem.Requirements;

    /// <summary>How many copies of the network a point holds, one after another. Only the default method takes more than one.</summary>
    public int Copies { get; init; } = 1;

    /// <summary>A point to start from in place of the usual start.</summary>
    public double[]? WarmStart { get; init; }

    /// <summary>By parameter: 1 if it may not be negative, and -1 if it may not be positive.</summary>
    public IReadOnlyDictionary<int, int> Signs { get; init; } = new Dictionary<int, int>();

    public override IFeasibleSet? FeasibleSet => Signs.Count == 0 ? null : field ??= new Box(Limits(-1), Limits(1));

    public override int Dimension => WarmStart?.Length ?? Copies * Architecture.Parameters;

    public override int Sums => problem.Sums;

    public override int Inequalities => Constraints.Length;

    public override long Rows => problem.Rows;

    // Built on demand, because `auto` bounds a gap without pairs.
    private Inequality[] Constraints => _inequalities ??= [.. Requirements.SelectMany(InequalitiesOf)];

    /// <summary>Throws <see cref="InputException"/> if a gap or ratio has too many groups to compare in pairs.</summary>
    public static void ValidatePairedGroups(RateProblem problem) =>
        Array.ForEach(problem.Requirements, compiled => InequalitiesOf(compiled, 0));

    public override double[] Start(ulong seed) => WarmStart is { } point ? [.. point] : Repeat(Initialization.For(Architecture, seed));

    /// <summary>The point at which every copy has these parameters.</summary>
    public double[] Repeat(double[] parameters) => [.. Enumerable.Repeat(parameters, Copies).SelectMany(copy => copy)];

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        double[][] rates = new double[Requirements.Length][];
        for (int r = 0; r < rates.Length; r++)
        {
            rates[r] = Requirements[r].Rates.Evaluate(sums);
        }

        double[] values = Array.ConvertAll(Constraints, constraint => constraint.Form.At(rates[constraint.Requirement]));
        return new Evaluation(Rates.ObjectiveAt(sums), values, Rates.ViolationAt(sums));
    }

    /// <summary>The objective's surrogate is convex, so that it leads somewhere from any start; the constraints' is the sigmoid.</summary>
    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weighting = new double[Sums];
        Rates.AddObjective(weighting, objective, sums);
        Surrogates.Convexify(Layout, weighting, convex: 1, smooth: 0);
        double[][] weights = Array.ConvertAll(Requirements, requirement => new double[requirement.Rates.Count]);
        for (int k = 0; k < multipliers.Length; k++)
        {
            (int r, RateInequality form) = Constraints[k];
            weights[r][form.High] += multipliers[k] * form.HighFactor;
            weights[r][form.Low] -= multipliers[k] * form.LowFactor;
        }

        for (int r = 0; r < weights.Length; r++)
        {
            Requirements[r].Rates.AddTo(weighting, weights[r], sums);
        }

        return weighting;
    }

    public override int[] SumsOf(ReadOnlySpan<int> constraints)
    {
        bool[][] wanted = Array.ConvertAll(Requirements, requirement => new bool[requirement.Rates.Count]);
        foreach (int k in constraints)
        {
            (int r, RateInequality form) = Constraints[k];
            wanted[r][form.High] = wanted[r][form.Low] = true;
        }

        return [.. Requirements.SelectMany((requirement, r) =>
            requirement.Rates.Numerators.Terms.Concat(requirement.Rates.Denominators.Terms)
                .Where(term => wanted[r][term.Group]).Select(term => term.Sum))];
    }

    private static Inequality[] InequalitiesOf(CompiledRequirement compiled, int index)
    {
        const int MostPairs = MostPairedGroups * (MostPairedGroups - 1);
        Inequality[] inequalities = [.. compiled.Inequalities().Take(MostPairs + 1).Select(form => new Inequality(index, form))];
        return inequalities.Length <= MostPairs
            ? inequalities
            : throw new InputException(
                $"{MessageText.Quote(compiled.Requirement.Text)} has {compiled.Rates.Weights.Count(weight => weight > 0)} groups. "
                + $"This method compares them in pairs, and takes at most {MostPairedGroups}. Use method: auto.");
    }

    // Each parameter's limit on one side: zero where its sign bars that side.
    private double[] Limits(int side) =>
        [.. Enumerable.Range(0, Dimension).Select(i => Signs.GetValueOrDefault(i) == -side ? 0 : side * double.PositiveInfinity)];

    private readonly record struct Inequality(int Requirement, RateInequality Form);
}
