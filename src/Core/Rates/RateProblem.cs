using DistOpt.Core.Models;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Rates;

/// <summary>
/// An ordinary job. Values are counted rates and directions come from surrogates. A bound gives one constraint per group,
/// and a gap or ratio one per ordered pair of groups, so that every constraint is linear in the groups' rates.
/// </summary>
internal sealed class RateProblem : Problem
{
    private const int MostPairedGroups = 512;

    private Inequality[]? _inequalities;

    public RateProblem(
        Architecture architecture, SumLayout layout, StratumCounts counts, Objective objective, GroupRates goal,
        CompiledRequirement[] requirements)
    {
        (Architecture, Layout, Counts, Objective, Goal, Requirements) = (architecture, layout, counts, objective, goal, requirements);
        Rows = counts.TotalRows;
    }

    public Architecture Architecture { get; }

    public SumLayout Layout { get; }

    public StratumCounts Counts { get; }

    public Objective Objective { get; }

    /// <summary>The objective's quantity, as a single group.</summary>
    public GroupRates Goal { get; }

    public CompiledRequirement[] Requirements { get; }

    /// <summary>A model to start from in place of the usual start.</summary>
    public double[]? WarmStart { get; init; }

    /// <summary>By parameter: 1 if it may not be negative, and -1 if it may not be positive.</summary>
    public IReadOnlyDictionary<int, int> Signs { get; init; } = new Dictionary<int, int>();

    public override IFeasibleSet? FeasibleSet => Signs.Count == 0 ? null : field ??= new Box(Limits(-1), Limits(1));

    /// <summary>The training rows of the class that has fewest.</summary>
    public long RowsOfRarestClass =>
        Enumerable.Range(0, Layout.Classes).Min(k => Counts.Rows.Where((_, stratum) => Layout.Labels[stratum] == k).Sum());

    public override int Dimension => WarmStart?.Length ?? Architecture.Parameters;

    public override int Sums => Layout.Count;

    public override int Inequalities => Constraints.Length;

    public override long Rows { get; }

    // Built on demand, because `auto` bounds a gap without pairs.
    private Inequality[] Constraints => _inequalities ??= [.. Requirements.SelectMany(InequalitiesOf)];

    public static RateProblem Compile(
        Architecture architecture, StratumTable table, StratumCounts counts, Objective objective, IReadOnlyList<Requirement> requirements)
    {
        var layout = SumLayout.For(table, objective, requirements);
        var compiler = new RateCompiler(table, counts, layout);
        GroupRates goal = compiler.Compile(objective.Quantity, []);
        return goal.Rows[0] > 0
            ? new RateProblem(architecture, layout, counts, objective, goal, [.. requirements.Select(compiler.Compile)])
            : throw new InputException(
                $"The objective {MessageText.Quote(objective.Quantity.Text)} has no training rows under it. Check its slice.");
    }

    /// <summary>The same objective on the same shards, under other requirements.</summary>
    public RateProblem With(CompiledRequirement[] requirements, double[]? warmStart = null, IReadOnlyDictionary<int, int>? signs = null) =>
        new(Architecture, Layout, Counts, Objective, Goal, requirements) { WarmStart = warmStart, Signs = signs ?? Signs };

    /// <summary>The class that is best to decide for every row and meet the requirements, else the nearest to meeting them.</summary>
    public int BestConstant() => Enumerable.Range(0, Layout.Classes).MinBy(k =>
    {
        double[] sums = Layout.SumsOf(Counts, _ => k);
        return (ViolationAt(sums), ObjectiveAt(sums));
    });

    /// <summary>Throws <see cref="InputException"/> if a gap or ratio has too many groups to compare in pairs.</summary>
    public void ValidatePairedGroups() => _inequalities = Constraints;

    public override double[] Start(ulong seed) => WarmStart is { } point ? [.. point] : Initialization.For(Architecture, seed);

    /// <summary>The objective as a number to minimise. Undefined precision is the worst there is.</summary>
    public double ObjectiveAt(ReadOnlySpan<double> sums)
    {
        double value = Goal.Evaluate(sums)[0];
        return double.IsNaN(value) && !Goal.Denominators.IsConstant ? 1 : Objective.Maximize ? -value : value;
    }

    /// <summary>The most by which any requirement is missed.</summary>
    public double ViolationAt(ReadOnlySpan<double> sums)
    {
        double violation = 0;
        foreach (CompiledRequirement requirement in Requirements)
        {
            violation = Math.Max(violation, requirement.Violation(requirement.Rates.Evaluate(sums)));
        }

        return violation;
    }

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        double[][] rates = new double[Requirements.Length][];
        for (int r = 0; r < rates.Length; r++)
        {
            rates[r] = Requirements[r].Rates.Evaluate(sums);
        }

        double[] values = Array.ConvertAll(Constraints, constraint => constraint.Form.At(rates[constraint.Requirement]));
        return new Evaluation(ObjectiveAt(sums), values, ViolationAt(sums));
    }

    /// <summary>The objective's surrogate is convex, so that it leads somewhere from any start; the constraints' is the sigmoid.</summary>
    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weighting = new double[Sums];
        Goal.AddTo(weighting, [(Objective.Maximize ? -objective : objective) / Goal.Scale], sums);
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
