using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Rates;

/// <summary>For each group, a constant plus a linear combination of the sums, stored flat.</summary>
internal sealed class LinearForms(double[] constants, IReadOnlyList<LinearForms.Term> terms)
{
    private readonly Term[] _terms = [.. terms];

    public bool IsConstant => _terms.Length == 0;

    public IReadOnlyList<Term> Terms => _terms;

    /// <summary>What the constants are made of: multiples of strata's weights. Here a term's sum is a stratum.</summary>
    public Term[] WeightTerms { get; init; } = [];

    [MethodImpl(Lanes.Hot)]
    public double[] Evaluate(ReadOnlySpan<double> sums)
    {
        double[] values = [.. constants];
        ReadOnlySpan<Term> all = _terms;
        for (int i = 0; i < all.Length;)
        {
            // A group's adjacent terms are added in a register, since each addition to memory would wait for the last.
            int group = all[i].Group;
            double value = values[group];
            for (; i < all.Length && all[i].Group == group; i++)
            {
                value += all[i].Sign * sums[all[i].Sum];
            }

            values[group] = value;
        }

        return values;
    }

    /// <summary>The transpose: adds to <paramref name="weighting"/> the coefficients of Σ weights[g]·form[g].</summary>
    [MethodImpl(Lanes.Hot)]
    public void AddTo(Span<double> weighting, ReadOnlySpan<double> weights)
    {
        foreach (Term term in _terms)
        {
            weighting[term.Sum] += term.Sign * weights[term.Group];
        }
    }

    /// <summary>The same forms, of the sums plus <paramref name="shift"/>.</summary>
    public LinearForms Shifted(double[] shift) => new(Evaluate(shift), _terms);

    /// <summary>The forms on other rows, whose strata have these weights.</summary>
    [MethodImpl(Lanes.Hot)]
    public double[] Evaluate(ReadOnlySpan<double> sums, ReadOnlySpan<double> weights)
    {
        double[] values = new double[constants.Length];
        foreach (Term term in _terms)
        {
            values[term.Group] += term.Sign * sums[term.Sum];
        }

        foreach (Term term in WeightTerms)
        {
            values[term.Group] += term.Sign * weights[term.Sum];
        }

        return values;
    }

    public readonly record struct Term(int Group, int Sum, double Sign);
}
