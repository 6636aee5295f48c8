using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Rates;

/// <summary>An objective and some requirements, as functions of the sums over one part of a data set. It knows no model.</summary>
/// <param name="Layout">Where each sum lies.</param>
/// <param name="Counts">The rows.</param>
/// <param name="Objective">What is optimised.</param>
/// <param name="Goal">The objective's quantity, as a single group.</param>
/// <param name="Requirements">What must hold.</param>
internal sealed record RateProblem(
    SumLayout Layout, StratumCounts Counts, Objective Objective, GroupRates Goal, CompiledRequirement[] Requirements)
{
    public int Sums => Layout.Count;

    public long Rows { get; } = Counts.TotalRows;

    /// <summary>The rows of the class that has fewest. For a regression, as many as would tell as much.</summary>
    public long RowsOfRarestClass => Layout.Regression is { } regression
        ? (long)(Goal.Rows[0] * regression.Loss.TypicalCurvature)
        : Enumerable.Range(0, Layout.Classes).Min(k => Counts.Rows.Where((_, stratum) => Layout.Labels[stratum] == k).Sum());

    public static RateProblem Compile(
        StratumTable table, StratumCounts counts, Objective objective, IReadOnlyList<Requirement> requirements,
        IEnumerable<double>? cutoffs = null)
    {
        var layout = SumLayout.For(table, objective, requirements, cutoffs);
        var compiler = new RateCompiler(table, counts, layout);
        GroupRates goal = compiler.Compile(objective.Quantity, []);
        return goal.Rows[0] > 0
            ? new RateProblem(layout, counts, objective, goal, [.. requirements.Select(compiler.Compile)])
            : throw new InputException(
                $"The objective {MessageText.Quote(objective.Quantity.Text)} has no training rows under it. Check its slice.");
    }

    /// <summary>The same objective on the same rows, under other requirements.</summary>
    public RateProblem With(CompiledRequirement[] requirements) => this with { Requirements = requirements };

    /// <summary>The sums of deciding one class for every row.</summary>
    public double[] ConstantSums(int decided) => Layout.SumsOf(Counts, _ => decided);

    /// <summary>
    /// The class that is best to decide for every row and meet the bounds, else the nearest to meeting them. Gaps and ratios have no
    /// say, since a constant treats all groups alike.
    /// </summary>
    public int BestConstant()
    {
        RateProblem bounded = WithoutComparisons();
        return Enumerable.Range(0, Layout.Classes).MinBy(k => (bounded.ViolationAt(ConstantSums(k)), ObjectiveAt(ConstantSums(k))));
    }

    public RateProblem WithoutComparisons() => With(Array.FindAll(Requirements, compiled => !compiled.Requirement.ComparesGroups));

    /// <summary>The objective as a number to minimise. Undefined precision is the worst there is.</summary>
    public double ObjectiveAt(ReadOnlySpan<double> sums)
    {
        double value = Goal.Evaluate(sums)[0];
        return double.IsNaN(value) && !Goal.Denominators.IsConstant ? 1 : Objective.Maximize ? -value : value;
    }

    /// <summary>The most by which any requirement is missed. Missing only those that yield counts for less than any other miss.</summary>
    public double ViolationAt(ReadOnlySpan<double> sums)
    {
        double firm = 0, yielding = 0;
        bool someYield = false;
        foreach (CompiledRequirement requirement in Requirements)
        {
            double violation = requirement.Violation(requirement.Rates.Evaluate(sums));
            (firm, yielding) = requirement.Yields ? (firm, Math.Max(yielding, violation)) : (Math.Max(firm, violation), yielding);
            someYield |= requirement.Yields;
        }

        return !someYield ? firm : firm > 0 ? 1 + firm : yielding / (1 + yielding);
    }

    /// <summary>Adds a multiple of the weighting whose gradient is the objective's, in units of its scale.</summary>
    public void AddObjective(Span<double> weighting, double factor, ReadOnlySpan<double> sums) =>
        Goal.AddTo(weighting, [(Objective.Maximize ? -factor : factor) / Goal.Scale], sums);
}
