using DistOpt.Core.Certificates;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;

namespace DistOpt.Training.Results;

/// <summary>One model's sums on one set of rows, read as the user's quantities. With no sums yet, there are no values.</summary>
internal sealed record SplitMetrics(GroupRates Goal, IReadOnlyList<CompiledRequirement> Compiled, double[] Sums)
{
    /// <summary>Whether to give intervals. They hold only where rows are independent and each weighs 1.</summary>
    public bool WithIntervals { get; init; }

    public static SplitMetrics Of(RateCompiler compiler, Objective objective, IEnumerable<Requirement> requirements, double[] sums) =>
        new(compiler.Compile(objective.Quantity, []), [.. requirements.Select(compiler.Compile)], sums);

    public double? Value => Sums.Length == 0 ? null : Defined(Goal.Evaluate(Sums)[0]);

    public ObjectiveResult Objective(Objective objective, SplitMetrics? test = null) =>
        new(objective.Quantity.Text, objective.Maximize, Value, test?.Value);

    public RequirementResult[] Requirements(SplitMetrics? test = null, bool listGroups = true) =>
        [.. Compiled.Select((compiled, r) =>
            new RequirementResult(
                compiled.Requirement.Text, compiled.Requirement.Bound, Measure(r, listGroups), test?.Measure(r, listGroups)))];

    public Measurement? Measure(int index, bool listGroups = true)
    {
        if (Sums.Length == 0)
        {
            return null;
        }

        CompiledRequirement compiled = Compiled[index];
        double[] rates = compiled.Rates.Evaluate(Sums);
        Evidence? evidence = WithIntervals ? Evidence.Of(compiled, Sums, risk: 0.05) : null;
        var whole = new Measurement(Defined(compiled.Value(rates)), compiled.IsMet(rates), []);
        return compiled.Requirement.By.Count == 0 ? whole with { Rows = compiled.Rates.Rows[0], Interval = IntervalOf(0) }
            : listGroups
                ? whole with { Groups = [.. rates.Select(Group)], Deciding = [.. DecidingGroups.Of(compiled, rates).Select(NameOf)] }
                : whole;

        string NameOf(int g) => compiled.Rates.Names[g];

        GroupResult Group(double rate, int g) =>
            new(compiled.Rates.Names[g], compiled.Rates.Rows[g], Defined(rate)) { Interval = IntervalOf(g) };

        Interval? IntervalOf(int g) => evidence?.IntervalOf(g) is var (low, high) ? new(Math.Round(low, 8), Math.Round(high, 8)) : null;
    }

    private static double? Defined(double value) => double.IsFinite(value) ? value : null;
}
