using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Rates;

/// <summary>Consecutive groups that are compared with one another: all of them, or those of one value after <c>within</c>.</summary>
/// <param name="Start">The first group.</param>
/// <param name="End">The group after the last.</param>
/// <param name="Reference">The group that the others are compared with; -1 if every pair is compared.</param>
internal readonly record struct GroupSet(int Start, int End, int Reference = -1)
{
    public int Count => End - Start;

    public IEnumerable<int> Groups => Enumerable.Range(Start, Count);
}

/// <summary>One term of a quantity that is a weighted sum of plain rates, as balanced accuracy is of the classes' recalls.</summary>
internal sealed record RateComponent(double Factor, GroupRates Rates);

/// <summary>A quantity compiled for each of its groups, as a numerator over a denominator, both linear in the sums.</summary>
/// <param name="Names">The groups' names; one empty name if there are no groups.</param>
/// <param name="Rows">The rows that each rate is taken over. For precision, those that could be predicted positive.</param>
/// <param name="Weights">Their total weight.</param>
/// <param name="Numerators">The weight of the rows counted, or their total loss.</param>
/// <param name="Denominators">Constant, except for rates among the predicted positives or negatives, and F1.</param>
internal sealed record GroupRates(string[] Names, long[] Rows, double[] Weights, LinearForms Numerators, LinearForms Denominators)
{
    // Near no predicted positives, precision's derivative grows without bound; it is capped at this share of the group.
    private const double LeastDenominator = 0.01;

    public int Count => Names.Length;

    public GroupSet[] Sets { get; init; } = [new GroupSet(0, Names.Length)];

    /// <summary>What training divides it by: 1 for a share, an amount's unit, or the mean cost if every decision were wrong.</summary>
    public double Scale { get; init; } = 1;

    /// <summary>What training takes a rate to be while the model's decisions leave it undefined: its worst value.</summary>
    public double Fallback { get; init; }

    /// <summary>The plain rates that the quantity is a weighted sum of, if it is one. Certificates bound each of them.</summary>
    public RateComponent[] Components { get; init; } = [];

    /// <summary>For each group, Σw²/Σw over its rows: the weight that carries as much information as one row does.</summary>
    public required double[] WeightOfARow { get; init; }

    /// <summary>For a cost, the total of each mistake's price squared.</summary>
    public LinearForms? SquaredAmounts { get; init; }

    /// <summary>For a mean of amounts, the totals of their first three powers.</summary>
    public LinearForms[] Powers { get; init; } = [];

    /// <summary>Whether the rate is the square root of the ratio.</summary>
    public bool IsRoot { get; init; }

    /// <summary>The size of a denominator for each unit of its rows' weight.</summary>
    public double DenominatorUnit { get; init; } = 1;

    /// <summary>The same rates, of the sums plus <paramref name="shift"/>.</summary>
    public GroupRates Shifted(double[] shift) =>
        this with { Numerators = Numerators.Shifted(shift), Denominators = Denominators.Shifted(shift) };

    /// <summary>Each group's rate; NaN where there are no rows under it.</summary>
    [MethodImpl(Lanes.Hot)]
    public double[] Evaluate(ReadOnlySpan<double> sums)
    {
        double[] rates = Numerators.Evaluate(sums);
        double[] denominators = DenominatorsAt(sums);
        for (int g = 0; g < rates.Length; g++)
        {
            rates[g] = denominators[g] > 0 ? rates[g] / denominators[g] : double.NaN;
            rates[g] = IsRoot ? Math.Sqrt(Math.Max(rates[g], 0)) : rates[g];
        }

        return rates;
    }

    public double[] DenominatorsAt(ReadOnlySpan<double> sums) => Denominators.IsConstant ? Weights : Denominators.Evaluate(sums);

    /// <summary>
    /// How each rate at <paramref name="sums"/> moves, to first order, when rows with some sums and some weight in each stratum are
    /// added: by (dN − (N/D)·dD)/D.
    /// </summary>
    public Func<double[], double[], double[]> Linearize(double[] sums)
    {
        if (Components is not [])
        {
            Func<double[], double[], double[]>[] parts = Array.ConvertAll(Components, component => component.Rates.Linearize(sums));
            return (added, weights) =>
            {
                double[] total = new double[Count];
                foreach ((int c, RateComponent component) in Components.Index())
                {
                    Vectors.Blend(1, total, component.Factor, parts[c](added, weights));
                }

                return total;
            };
        }

        (double[] rates, double[] denominators) = (Evaluate(sums), DenominatorsAt(sums));
        return (added, weights) =>
        {
            (double[] moves, double[] below) = (Numerators.Evaluate(added, weights), Denominators.Evaluate(added, weights));
            for (int g = 0; g < moves.Length; g++)
            {
                (double ratio, double slope) = IsRoot ? (rates[g] * rates[g], SlopeOfRoot(rates[g])) : (rates[g], 1);
                moves[g] = denominators[g] > 0 ? slope * (moves[g] - (ratio * below[g])) / denominators[g] : 0;
            }

            return moves;
        };
    }

    /// <summary>Adds the weighting of Σ weights[g]·rate[g], by d(N/D) = (dN − (N/D)·dD)/D at <paramref name="sums"/>.</summary>
    [MethodImpl(Lanes.Hot)]
    public void AddTo(Span<double> weighting, ReadOnlySpan<double> weights, ReadOnlySpan<double> sums)
    {
        double[] denominators = DenominatorsAt(sums);
        double[] scaled = new double[Count];
        for (int g = 0; g < scaled.Length; g++)
        {
            double least = LeastDenominator * DenominatorUnit * Weights[g];
            scaled[g] = Weights[g] > 0 ? weights[g] / (denominators[g] > least ? denominators[g] : least) : 0;
        }

        double[] roots = IsRoot ? Evaluate(sums) : [];
        for (int g = 0; g < roots.Length; g++)
        {
            scaled[g] *= SlopeOfRoot(roots[g]);
        }

        Numerators.AddTo(weighting, scaled);
        if (!Denominators.IsConstant)
        {
            double[] rates = Evaluate(sums);
            for (int g = 0; g < scaled.Length; g++)
            {
                scaled[g] *= double.IsNaN(rates[g]) ? -Fallback : -Math.Clamp(rates[g], 0, 1);
            }

            Denominators.AddTo(weighting, scaled);
        }
    }

    private double SlopeOfRoot(double root) => 0.5 / double.MaxNumber(root, LeastDenominator * Scale);
}
