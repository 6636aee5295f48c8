using DistOpt.Core.Custom;

namespace DistOpt;

/// <summary>
/// An objective or a constraint of an <see cref="OptimizationProblem"/>. It must give the same answer when asked again.
/// </summary>
public sealed class ProblemFunction
{
    private ProblemFunction(Term? term, int rows, bool isExpectation, bool hasGradient)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(rows);
        (Evaluate, Rows, IsExpectation, HasGradient) = (term, rows, isExpectation, hasGradient);
    }

    internal delegate double Term(ReadOnlySpan<double> x, int row, Random random, Span<double> gradient);

    /// <summary>Null for a function that is batched or composed.</summary>
    internal Term? Evaluate { get; }

    /// <summary>The batch that measures this function, and which of its outputs this is.</summary>
    internal (FunctionBatch Batch, int Output)? Source { get; private init; }

    internal Composition? Composition { get; private init; }

    /// <summary>A composed function's inner functions, term after term.</summary>
    internal ProblemFunction[] Inner { get; private init; } = [];

    /// <summary>The terms in a full pass.</summary>
    internal int Rows { get; }

    /// <summary>Whether the terms are endless samples, to be averaged, or rows, to be added.</summary>
    internal bool IsExpectation { get; }

    internal bool HasGradient { get; }

    /// <summary>A function with exact values and subgradients.</summary>
    /// <param name="function">The function.</param>
    public static ProblemFunction Exact(ExactFunction function)
    {
        ArgumentNullException.ThrowIfNull(function);
        return new((x, _, _, gradient) => function(x, gradient), 1, isExpectation: false, hasGradient: true);
    }

    /// <summary>The expectation of a random function. Mini-batches draw fresh samples.</summary>
    /// <param name="function">One sample.</param>
    /// <param name="samples">
    /// How many fixed samples stand for the expectation in a full pass, and in the solution's values.
    /// </param>
    public static ProblemFunction Sampled(SampledFunction function, int samples = 1000)
    {
        ArgumentNullException.ThrowIfNull(function);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(samples);
        return new((x, _, random, gradient) => function(x, random, gradient), samples, isExpectation: true, hasGradient: true);
    }

    /// <summary>
    /// A sum over rows, which mini-batches sample. For a mean, divide each term by the number of rows in all shards.
    /// </summary>
    /// <param name="rows">How many rows there are.</param>
    /// <param name="function">One row's term.</param>
    public static ProblemFunction Sum(int rows, RowFunction function)
    {
        ArgumentNullException.ThrowIfNull(function);
        return new((x, row, _, gradient) => function(x, row, gradient), rows, isExpectation: false, hasGradient: true);
    }

    /// <summary>
    /// Several sums over the same rows, measured together: one call gives all their values on a batch, and one the gradient of a
    /// weighted sum of them. Use the functions that are returned as the objective, as constraints or as inner functions.
    /// </summary>
    /// <param name="count">How many functions there are.</param>
    /// <param name="rows">How many rows there are; 1 for functions that are not sums.</param>
    /// <param name="values">The functions' values.</param>
    /// <param name="gradient">The weighted gradient.</param>
    public static ProblemFunction[] Batched(int count, int rows, BatchValues values, BatchGradient gradient)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        ArgumentNullException.ThrowIfNull(values);
        ArgumentNullException.ThrowIfNull(gradient);
        var batch = new FunctionBatch(count, values, gradient);
        return [.. Enumerable.Range(0, count)
            .Select(output => new ProblemFunction(null, rows, isExpectation: false, hasGradient: true) { Source = (batch, output) })];
    }

    /// <summary>
    /// The objective (1/n)·Σᵢ outer(i, gᵢ(x)), such as a contrastive loss. A mini-batch of gᵢ inside a nonlinear function gives a
    /// biased gradient, so <c>msvr</c> tracks the inner values. Shards' inner functions are added up before the outer one is applied.
    /// </summary>
    /// <param name="inner">For each term, the functions that make up gᵢ. Every term has the same number.</param>
    /// <param name="outer">The outer function.</param>
    public static ProblemFunction Composed(IReadOnlyList<IReadOnlyList<ProblemFunction>> inner, OuterFunction outer)
    {
        ArgumentNullException.ThrowIfNull(inner);
        ArgumentNullException.ThrowIfNull(outer);
        if (inner is not [{ Count: > 0 and int width }, ..]
            || inner.Any(term => term?.Count != width || term.Any(g => g is not { Inner: [] })))
        {
            throw new InputException("Every term of a composed function needs the same number of inner functions, none of them composed.");
        }

        ProblemFunction[] flat = [.. inner.SelectMany(term => term)];
        return new(null, 0, isExpectation: false, flat.All(g => g.HasGradient))
        {
            Composition = new(inner.Count, width, outer),
            Inner = flat,
        };
    }

    /// <summary>A function with exact values and no gradient, for <c>auto</c> and <c>zeroth-order</c>.</summary>
    /// <param name="function">The function.</param>
    public static ProblemFunction Values(ValueFunction function)
    {
        ArgumentNullException.ThrowIfNull(function);
        return new((x, _, _, _) => function(x), 1, isExpectation: false, hasGradient: false);
    }

    /// <summary>The expectation of a random function with no gradient, for <c>auto</c> and <c>zeroth-order</c>.</summary>
    /// <param name="function">One sample.</param>
    /// <param name="samples">
    /// How many fixed samples stand for the expectation in a full pass, and in the solution's values.
    /// </param>
    public static ProblemFunction SampledValues(SampledValueFunction function, int samples = 1000)
    {
        ArgumentNullException.ThrowIfNull(function);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(samples);
        return new((x, _, random, _) => function(x, random), samples, isExpectation: true, hasGradient: false);
    }
}
