using DistOpt.Core.Kernels;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Oracles;

/// <summary>
/// The answer to a <see cref="Query"/>. A mini-batch is weighted back, so every number is an unbiased estimate of
/// what a full pass would give. Parts that were not asked for are empty.
/// </summary>
/// <param name="Rows">How many rows were read.</param>
/// <param name="Sums">The exact value of each sum at the point: for a rate, a count of real decisions.</param>
/// <param name="PreviousSums">The same at the previous point.</param>
/// <param name="Gradients">One subgradient per weighting, of the sums' surrogates.</param>
/// <param name="Survey">What the query's survey gathered.</param>
internal sealed record Reply(long Rows, double[] Sums, double[] PreviousSums, double[][] Gradients, double[] Survey)
{
    /// <summary>The reply of a shard that contributes no rows to a mini-batch.</summary>
    public static Reply None { get; } = new(0, [], [], [], []);

    /// <summary>After a full pass of a fit that is validated as it goes: the estimate for new rows. The coordinator adds it.</summary>
    public ValidationEstimate? Validation { get; init; }

    private bool IsNone => this is { Rows: 0, Sums: [], Gradients: [], Survey: [] };

    /// <summary>The sum of two shards' replies. It reuses the arrays of both, so neither may be used again.</summary>
    public Reply Add(Reply part)
    {
        if (part.IsNone)
        {
            return this;
        }

        if (IsNone)
        {
            return part;
        }

        Vectors.Blend(1, Sums, 1, part.Sums);
        Vectors.Blend(1, PreviousSums, 1, part.PreviousSums);
        Vectors.Blend(1, Survey, 1, part.Survey);
        for (int i = 0; i < Gradients.Length; i++)
        {
            Vectors.Blend(1, Gradients[i], 1, part.Gradients[i]);
        }

        GradientPool.Recycle(part.Gradients);
        return this with { Rows = Rows + part.Rows };
    }
}
