using DistOpt.Core.Certificates;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Monitoring;

/// <summary>An alarm, by the numbers of blocks.</summary>
/// <param name="Since">The likeliest start of the lapse.</param>
/// <param name="At">The block that raised it.</param>
/// <param name="Groups">The group that breaks the bound, or the higher and the lower of the pair.</param>
internal sealed record Alarm(int Since, int At, int[] Groups);

/// <summary>Watches one requirement, with a <see cref="LapseDetector"/> for each of its inequalities.</summary>
internal sealed class RequirementWatch
{
    private const int MostInequalities = 10_000;

    private readonly RateInequality[] _inequalities;
    private readonly LapseDetector[] _detectors;
    private readonly double _threshold;

    /// <param name="compiled">The requirement on the whole log.</param>
    /// <param name="risk">The chance allowed of a false alarm from any requirement.</param>
    public RequirementWatch(CompiledRequirement compiled, double risk)
    {
        _threshold = 1 / risk;
        _inequalities = [.. compiled.Inequalities().Take(MostInequalities + 1)];
        _detectors = _inequalities.Length <= MostInequalities
            ? Array.ConvertAll(_inequalities, inequality => DetectorOf(compiled, inequality))
            : throw new InputException(
                $"{MessageText.Quote(compiled.Requirement.Text)} makes more than {MessageText.Count(MostInequalities, "comparison")} of "
                + "groups, which is the limit for --over. Merge groups, or compare each with one, using 'vs'.");
    }

    /// <summary>The first alarm, if there has been one.</summary>
    public Alarm? Alarm { get; private set; }

    /// <summary>Throws <see cref="InputException"/> unless the requirement is linear in counted rates.</summary>
    public static void RefuseUncovered(Requirement requirement, Costs? costs)
    {
        string? problem = requirement.Quantity.Metric switch
        {
            Metric.Cost when costs is { VaryByRow: true } => "prices from a column have no upper limit. Give fixed prices",
            _ when requirement.Quantity.Cutoff is not null => "a log is watched at the model's own threshold",
            Metric.F1 when requirement.ComparesGroups => "F1 cannot be compared between groups over time. Bound it with each(...)",
            Metric metric when metric.IsOfRegression() => "the test rests on counts of decisions, and a regression makes none",
            Metric metric when metric.IsLoss() => "the test rests on counts of decisions, and a loss is no count. Bound a rate",
            _ => null,
        };
        if (problem is not null)
        {
            throw new InputException($"Cannot watch {MessageText.Quote(requirement.Text)} with --over: {problem}.");
        }
    }

    /// <param name="compiled">The requirement on the block's rows, with the whole log's groups.</param>
    /// <param name="sums">The block's sums.</param>
    /// <param name="block">Its number.</param>
    /// <param name="given">Fresh wealth. The inequalities whose groups have appeared share it, so that later rows change nothing.</param>
    public void Add(CompiledRequirement compiled, double[] sums, int block, double given)
    {
        Tally[] tallies = TalliesOf(compiled, sums);
        Array.ForEach(_detectors, detector => detector.Count(tallies));
        double each = given / Math.Max(_detectors.Count(detector => detector.IsActive), 1), most = _threshold;
        foreach ((int i, LapseDetector detector) in _detectors.Index().Where(entry => entry.Item.IsActive))
        {
            detector.Settle(each, block);
            if (detector.Wealth >= most)
            {
                most = detector.Wealth;
                Alarm = new Alarm(detector.Since, block, [.. new[] { _inequalities[i].High, _inequalities[i].Low }.Distinct()]);
            }
        }
    }

    // By group, and within it by the plain rates that its value is a weighted sum of.
    private static Tally[] TalliesOf(CompiledRequirement compiled, double[] sums)
    {
        RateComponent[] components = compiled.Rates.Components;
        if (components.Length == 0)
        {
            var evidence = Evidence.Of(compiled, sums, risk: 0);
            return [.. evidence.Rows.Select((rows, g) => new Tally(rows > 0 ? rows * ShareOf(compiled, evidence.Rates[g]) : 0, rows))];
        }

        double[][] events = Array.ConvertAll(components, component => component.Rates.Numerators.Evaluate(sums));
        return [.. Enumerable.Range(0, compiled.Rates.Count)
            .SelectMany(g => components.Select((component, j) => new Tally(events[j][g], component.Rates.Weights[g])))];
    }

    // F1 rises with a binomial share, so a bound on the one is a bound on the other.
    private static double ShareOf(CompiledRequirement compiled, double value) =>
        compiled.Requirement.Quantity.Metric == Metric.F1 ? ((RateLimits.Counted)RateLimits.F1).ToShare(value) : value;

    private static LapseDetector DetectorOf(CompiledRequirement compiled, RateInequality inequality)
    {
        double[] parts = compiled.Rates.Components is [_, ..] components ? Array.ConvertAll(components, part => part.Factor) : [1];
        (int Group, double Factor)[] sides = [(inequality.High, inequality.HighFactor), (inequality.Low, -inequality.LowFactor)];
        sides = Array.FindAll(sides, side => side.Factor != 0);
        return new LapseDetector(
            [.. sides.SelectMany(side => parts.Select((_, j) => (side.Group * parts.Length) + j))],
            [.. sides.SelectMany(side => parts.Select(part => side.Factor * part))],
            compiled.Requirement.ComparesGroups ? -inequality.Constant : sides[0].Factor * ShareOf(compiled, compiled.Requirement.Bound));
    }
}
