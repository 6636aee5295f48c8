using DistOpt.Core.Problems;

namespace DistOpt.Core.Custom;

/// <summary>An objective (1/n)·Σᵢ fᵢ(gᵢ(x)) of n terms, where each gᵢ has <paramref name="Width"/> numbers.</summary>
internal sealed record Composition(int Terms, int Width, OuterFunction Outer);

/// <summary>A problem with a compositional objective. The inner functions' sums follow the constraints', and sum 0 is unused.</summary>
internal sealed class ComposedProblem(
    Composition composition, double[] start, double[] bounds, long rows, IFeasibleSet? set = null, int equalities = 0)
    : PlainProblem(start, bounds, rows, set, equalities), ICompositional
{
    private readonly int _firstInner = 1 + bounds.Length;
    private readonly int[] _everyTerm = [.. Enumerable.Range(0, composition.Terms)];

    public override int Sums => FirstSumOf(Terms);

    public int Terms => composition.Terms;

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        double total = 0;
        double[] slopes = new double[composition.Width];
        for (int term = 0; term < Terms; term++)
        {
            Array.Clear(slopes);
            total += composition.Outer(term, sums.Slice(FirstSumOf(term), composition.Width), slopes);
        }

        return base.Evaluate(x, sums) with { Objective = total / Terms };
    }

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weights = objective == 0 ? new double[Sums] : Array.ConvertAll(WeighTerms(_everyTerm, sums), weight => objective * weight);
        multipliers.CopyTo(weights.AsSpan(1));
        return weights;
    }

    public int[] SumsOfTerms(ReadOnlySpan<int> terms) =>
        [.. terms.ToArray().SelectMany(term => Enumerable.Range(FirstSumOf(term), composition.Width))];

    public double[] WeighTerms(ReadOnlySpan<int> terms, ReadOnlySpan<double> sums)
    {
        double[] weights = new double[Sums];
        foreach (int term in terms)
        {
            composition.Outer(term, sums.Slice(FirstSumOf(term), composition.Width), weights.AsSpan(FirstSumOf(term), composition.Width));
        }

        int count = terms.Length;
        return Array.ConvertAll(weights, weight => weight / count);
    }

    private int FirstSumOf(int term) => _firstInner + (term * composition.Width);
}
