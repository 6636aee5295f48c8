using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rates;
using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;

namespace DistOpt.Core.Validation;

/// <summary>What a sample says of one requirement in the population. Groups share no rows, so their errors are independent.</summary>
internal sealed record RequirementEstimate(CompiledRequirement Compiled, RateEstimate[] Groups)
{
    // The mean square of a loss is about this many times its mean, or less, for a model whose scores are roughly calibrated.
    private const double SizeOfALoss = 2;

    // Beyond this many standard errors of each group, a miss is too rare to simulate.
    private const double Safe = 4;

    private Requirement Rule => Compiled.Requirement;

    /// <summary>The chance that it holds, by a few draws. Training asks this of many models.</summary>
    public double RoughChance => Tightened(Safe).Violation(Values) == 0 ? 1 : ChanceOf(Simulate(NormalDraws.Few));

    /// <summary>The chance of the model that is safest for this requirement, which few rows may leave far under 1.</summary>
    public double AttainableChance =>
        WithValues(Rule.ComparesGroups ? Pooled() : _ => Rule.IsCap ? double.MinValue : double.MaxValue).RoughChance;

    public double[] Values => Array.ConvertAll(Groups, group => group.Value);

    /// <param name="compiled">The requirement on the sample's rows.</param>
    /// <param name="sums">A model's sums there.</param>
    /// <param name="sample">Those rows.</param>
    public static RequirementEstimate Of(CompiledRequirement compiled, double[] sums, RateProblem sample)
    {
        RateEstimate[] groups = GroupsOf(compiled.Rates, compiled.Requirement.Quantity.Metric, sums);
        bool isConstant = sample.Layout.DecidesAlike(sums, sample.Counts);
        return new(compiled, Array.ConvertAll(groups, group => group switch
        {
            // A model that gives one answer has its rate of 0 or 1 on any rows.
            { Value: < 1e-9 or (> 1 - 1e-9 and <= 1), Most: 1 } when isConstant => group with { Rows = double.PositiveInfinity },
            _ => group,
        }));
    }

    /// <summary>Each group's rate, with the rows that it rests on. One with no rows might be anything.</summary>
    public static RateEstimate[] GroupsOf(GroupRates rates, Metric metric, double[] sums)
    {
        if (metric.IsMeanOfAmounts())
        {
            return MeanEstimates.Of(rates, metric, sums);
        }

        (double[] values, double[] denominators) = (rates.Evaluate(sums), rates.DenominatorsAt(sums));
        double[]? squares = rates.SquaredAmounts?.Evaluate(sums);
        RateEstimate[][] recalls =
            metric == Metric.BalancedAccuracy ? [.. rates.Components.Select(part => GroupsOf(part.Rates, Metric.Accuracy, sums))] : [];
        return [.. values.Select(
            (value, g) => double.IsFinite(value) ? Estimate(Math.Max(value, 0), g) : new(rates.Scale / 2, 0.5, rates.Scale))];

        RateEstimate Estimate(double value, int g)
        {
            var share = new RateEstimate(Math.Min(value, 1), denominators[g] / rates.WeightOfARow[g]);
            return metric switch
            {
                Metric.F1 => share with { Rows = share.Rows / (2 - share.Value) },
                Metric.BalancedAccuracy => share with
                {
                    Rows = share.Rows * Math.Pow(recalls.Length * share.StandardError, 2)
                        / recalls.Sum(recall => Math.Pow(recall[g].StandardError, 2)),
                },
                Metric.Cost => new(value, share.Rows, value > 0 ? Math.Max(squares![g] / denominators[g] / value, value) : rates.Scale),
                Metric.LogLoss or Metric.HingeLoss => new(value, share.Rows, value + SizeOfALoss),
                _ => share,
            };
        }
    }

    /// <summary>The same rates, with this many times the variance.</summary>
    public RequirementEstimate Inflated(double factor) =>
        factor == 1 ? this : this with { Groups = Array.ConvertAll(Groups, group => group with { Rows = group.Rows / factor }) };

    /// <summary>The same rows, with each group's rate replaced.</summary>
    public RequirementEstimate WithValues(Func<int, double> valueOf) => this with
    {
        Groups = [.. Groups.Select((group, g) =>
            group with { Value = group.Spread is null ? Math.Clamp(valueOf(g), 0, group.Most) : valueOf(g) })],
    };

    /// <summary>For each group, the rate over all the groups that it is compared with.</summary>
    public Func<int, double> Pooled()
    {
        double[] pooled = new double[Groups.Length], weights = Compiled.Rates.Weights;
        foreach (GroupSet set in Compiled.Rates.Sets)
        {
            double total = set.Groups.Sum(g => weights[g]);
            Array.Fill(pooled, total > 0 ? set.Groups.Sum(g => weights[g] * Groups[g].Value) / total : 0, set.Start, set.Count);
        }

        return g => pooled[g];
    }

    /// <summary>The requirement's value in each of some populations that the sample may have come from.</summary>
    /// <param name="normalsOf">For each group, a standard normal draw for each population.</param>
    [MethodImpl(Lanes.Hot)]
    public double[] Simulate(Func<int, float[]> normalsOf)
    {
        // Training stops just short of one more event, so the count that a plain bound sees is half an event too kind.
        double against = Rule.ComparesGroups ? 0 : Rule.IsCap ? 0.5 : -0.5;
        RateEstimate[] groups = WithValues(g => Groups[g].Value + (against * Groups[g].Most / Groups[g].Rows)).Groups;
        float[][] normals = [.. Enumerable.Range(0, groups.Length).Select(normalsOf)];
        double[] rates = new double[groups.Length], values = new double[normalsOf(0).Length];
        for (int draw = 0; draw < values.Length; draw++)
        {
            for (int g = 0; g < rates.Length; g++)
            {
                rates[g] = groups[g].At(normals[g][draw]);
            }

            values[draw] = Compiled.Value(rates);
        }

        return values;
    }

    public double ChanceOf(double[] simulated) => (double)simulated.Count(Compiled.Admits) / simulated.Length;

    /// <summary>
    /// For each group, the standard error of the inequality that it is likeliest to break, and its own part of that. A difference of
    /// two rates has the error √(σ² + τ²), of which they take σ² and τ² over that. Against a reference group, the other takes it all.
    /// </summary>
    public (double Error, double Own)[] Errors()
    {
        var errors = new (double, double)[Groups.Length];
        foreach (GroupSet set in Compiled.Rates.Sets)
        {
            int[] surest = [.. set.Groups.OrderBy(g => Groups[g].StandardError).Take(2)];
            foreach (int g in set.Groups.Where(g => g != set.Reference && (set.Count > 1 || !Rule.ComparesGroups)))
            {
                double own = Rule.ComparesGroups ? Groups[g].StandardError : Groups[g].ErrorAt(Rule.Bound);
                int other = set.Reference >= 0 ? set.Reference : surest[0] == g ? surest[^1] : surest[0];
                double error = Rule.ComparesGroups ? double.Hypot(own, Groups[other].StandardError) : own;
                errors[g] = (error, set.Reference >= 0 || error == 0 ? error : own * own / error);
            }
        }

        return errors;
    }

    /// <summary>The requirement that leaves z standard errors of room in each inequality. A negative z forgives that many.</summary>
    public CompiledRequirement Tightened(double z) => Compiled with { Allowances = Array.ConvertAll(Errors(), error => z * error.Own) };
}
