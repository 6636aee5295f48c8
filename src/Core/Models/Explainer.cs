using DistOpt.Core.Rows;

namespace DistOpt.Core.Models;

/// <summary>What one column adds to an output. Columns are numbered as <see cref="FeatureSchema.ColumnOf"/> numbers them.</summary>
internal readonly record struct Contribution(int Column, double Value);

/// <summary>
/// Splits a model's outputs into an expected value and a contribution from each column, which add up to them. One per thread.
/// </summary>
internal abstract class Explainer
{
    /// <summary>The output to which the contributions are added.</summary>
    public abstract double Expected(int output);

    /// <summary>Takes up to <see cref="Scorer.Block"/> rows, which must stay valid while they are explained.</summary>
    public abstract void Load(FeatureRows rows, ReadOnlySpan<int> block);

    /// <summary>
    /// Adds the contributions to <paramref name="output"/>, less those to <paramref name="rival"/> unless that is negative, for the
    /// block's row. A column occurs at most once.
    /// </summary>
    public abstract void Explain(int row, int output, int rival, List<Contribution> contributions);
}
