namespace DistOpt;

/// <summary>Returns a function's value at <paramref name="x"/>, and writes a subgradient there.</summary>
/// <param name="x">The point.</param>
/// <param name="gradient">All zeros on entry.</param>
public delegate double ExactFunction(ReadOnlySpan<double> x, Span<double> gradient);

/// <summary>Returns one random sample of a function's value, and writes that sample's subgradient.</summary>
/// <param name="x">The point.</param>
/// <param name="random">The only source of chance to use: methods replay a sample at a second point.</param>
/// <param name="gradient">All zeros on entry.</param>
public delegate double SampledFunction(ReadOnlySpan<double> x, Random random, Span<double> gradient);

/// <summary>Returns one row's term of a sum, and writes that term's subgradient.</summary>
/// <param name="x">The point.</param>
/// <param name="row">The row, counted from 0.</param>
/// <param name="gradient">All zeros on entry.</param>
public delegate double RowFunction(ReadOnlySpan<double> x, int row, Span<double> gradient);

/// <summary>Returns a function's value at <paramref name="x"/>.</summary>
/// <param name="x">The point.</param>
public delegate double ValueFunction(ReadOnlySpan<double> x);

/// <summary>Returns one random sample of a function's value.</summary>
/// <param name="x">The point.</param>
/// <param name="random">The only source of chance to use: methods replay a sample at a second point.</param>
public delegate double SampledValueFunction(ReadOnlySpan<double> x, Random random);

/// <summary>Replaces <paramref name="x"/> by the nearest point of a closed convex set.</summary>
/// <param name="x">The point.</param>
public delegate void Projection(Span<double> x);

/// <summary>Writes, for each of several functions, the sum of its terms over some rows.</summary>
/// <param name="x">The point.</param>
/// <param name="rows">The rows, counted from 0. A row may occur more than once.</param>
/// <param name="values">One number for each function; all zeros on entry.</param>
public delegate void BatchValues(ReadOnlySpan<double> x, ReadOnlySpan<int> rows, Span<double> values);

/// <summary>Writes one subgradient of Σₖ weights[k]·values[k], where the values are those of <see cref="BatchValues"/>.</summary>
/// <param name="x">The point.</param>
/// <param name="rows">The rows, counted from 0. A row may occur more than once.</param>
/// <param name="weights">One number for each function.</param>
/// <param name="gradient">All zeros on entry.</param>
public delegate void BatchGradient(ReadOnlySpan<double> x, ReadOnlySpan<int> rows, ReadOnlySpan<double> weights, Span<double> gradient);

/// <summary>Returns one term of a compositional objective from its inner values, and writes its derivative in each of them.</summary>
/// <param name="term">The term, counted from 0.</param>
/// <param name="inner">The inner values. They may be estimates, so guard a logarithm or a division against values near zero.</param>
/// <param name="slopes">All zeros on entry.</param>
public delegate double OuterFunction(int term, ReadOnlySpan<double> inner, Span<double> slopes);
