using DistOpt.Core.Kernels;

namespace DistOpt.Core.Oracles;

/// <summary>
/// The answer to a <see cref="Query"/>. A mini-batch is weighted back, so every number is an unbiased estimate of
/// what a full pass would give. Parts that were not asked for are empty.
/// </summary>
/// <param name="Rows">How many rows were read.</param>
/// <param name="Sums">The exact face of each sum at the point: for a rate, a count of real decisions.</param>
/// <param name="PreviousSums">The same at the previous point.</param>
/// <param name="Gradients">One subgradient per weighting, of the sums' surrogates.</param>
/// <param name="Survey">What the query's survey gathered.</param>
internal sealed record Reply(long Rows, double[] Sums, double[] PreviousSums, double[][] Gradients, double[] Survey)
{
    /// <summary>The part of a shard that sits a mini-batch out. Some other shard does not.</summary>
    public static Reply None { get; } = new(0, [], [], [], []);

    private bool IsNone => this is { Rows: 0, Sums: [], Gradients: [], Survey: [] };

    /// <summary>Adds the shards' parts, in the order given, into the arrays of the first that has any. It uses them all up.</summary>
    public static Reply Total(ReadOnlySpan<Reply> parts)
    {
        Reply total = None;
        foreach (Reply part in parts)
        {
            total = part.IsNone ? total : total.IsNone ? part : total.Add(part);
        }

        return total;
    }

    private Reply Add(Reply part)
    {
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
