using DistOpt.Core.Kernels;
using DistOpt.Core.Problems;

namespace DistOpt.Torch;

/// <summary>A <see cref="TorchProblem"/> as a method sees it. Autograd gives the chain rule from the functions to the statistics.</summary>
internal class TensorProblem : Problem
{
    private readonly double[] _start;

    protected TensorProblem(TorchProblem source, TensorShard shard)
    {
        Source = source;
        Shard = shard;
        _start = shard.Parameters.Read();
        using DisposeScope scope = NewDisposeScope();
        Inequalities = (int)(source.Constraints?.Invoke(ones(shard.Statistics, ScalarType.Float64)).numel() ?? 0);
    }

    public override int Dimension => _start.Length;

    public override int Sums => Shard.Sums;

    public override int Inequalities { get; }

    public override long Rows => Source.Rows;

    public TensorShard Shard { get; }

    protected TorchProblem Source { get; }

    /// <summary>The problem that starts from the module's present weights.</summary>
    public static TensorProblem Of(TorchProblem source) => source switch
    {
        { Composition: null } => new TensorProblem(source, new TensorShard(source)),
        { Objective: null } => new ComposedTensorProblem(source, new TensorShard(source)),
        _ => throw new InputException("Give a problem either an Objective or a Composition, not both."),
    };

    public override double[] Start(ulong seed) => [.. _start];

    public override Evaluation Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> sums)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor all = tensor(sums.ToArray());
        double[] constraints = Inequalities == 0 ? [] : Numbers(ConstraintsAt(all));

        // A constraint that is not a number is not met.
        double violation = constraints.Select(value => double.IsNaN(value) ? double.PositiveInfinity : value).Append(0).Max();
        return new Evaluation(Numbers(ObjectiveAt(all))[0], constraints, violation);
    }

    public override double[] Weigh(double objective, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> sums)
    {
        double[] weighting = new double[Sums], weights = multipliers.ToArray();
        if (objective != 0)
        {
            Vectors.Blend(1, weighting, objective, Gradient(sums, ObjectiveAt));
        }

        if (Array.Exists(weights, weight => weight != 0))
        {
            Vectors.Blend(1, weighting, 1, Gradient(sums, all => (ConstraintsAt(all) * tensor(weights)).sum()));
        }

        return weighting;
    }

    public override int[] SumsOf(ReadOnlySpan<int> constraints) => [.. Enumerable.Range(0, Shard.Statistics)];

    protected static double[] Gradient(ReadOnlySpan<double> at, Func<Tensor, Tensor> function)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable tracked = enable_grad();
        Tensor point = tensor(at.ToArray(), requires_grad: true), value = function(point);
        return value.requires_grad ? Numbers(autograd.grad([value], [point])[0]) : new double[at.Length];
    }

    protected virtual Tensor ObjectiveAt(Tensor sums) => (Source.Objective?.Invoke(sums) ?? sums[0]) is var value && value.numel() == 1
        ? value.sum()
        : throw new InputException("The objective must give one number.");

    private static double[] Numbers(Tensor values) => values.detach().flatten().to_type(ScalarType.Float64).data<double>().ToArray();

    private Tensor ConstraintsAt(Tensor sums) => Source.Constraints!(sums.narrow(0, 0, Shard.Statistics)).flatten();
}

/// <summary>One whose objective is a <see cref="TorchComposition"/>.</summary>
internal sealed class ComposedTensorProblem(TorchProblem source, TensorShard shard) : TensorProblem(source, shard), ICompositional
{
    public int Terms => Source.Composition!.Terms;

    public int[] SumsOfTerms(ReadOnlySpan<int> terms) =>
        [.. terms.ToArray().SelectMany(term => Enumerable.Range(Shard.Statistics + (term * Shard.Width), Shard.Width))];

    public double[] WeighTerms(ReadOnlySpan<int> terms, ReadOnlySpan<double> sums)
    {
        int[] places = SumsOfTerms(terms);
        double[] all = sums.ToArray(), weighting = new double[Sums];
        foreach ((int place, double slope) in places.Zip(Gradient(Array.ConvertAll(places, place => all[place]), MeanOfTerms)))
        {
            weighting[place] = slope;
        }

        return weighting;
    }

    protected override Tensor ObjectiveAt(Tensor sums) => MeanOfTerms(sums.narrow(0, Shard.Statistics, Sums - Shard.Statistics));

    private Tensor MeanOfTerms(Tensor inner) => Source.Composition!.Outer(inner.view(-1, Shard.Width)).mean();
}
