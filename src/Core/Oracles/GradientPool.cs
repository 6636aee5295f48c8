namespace DistOpt.Core.Oracles;

/// <summary>
/// Gradients that nobody needs any more, for the next round. A wide model's would otherwise pile up on the large object
/// heap, each on fresh pages. They are held weakly, so a finished job leaves nothing behind.
/// </summary>
internal static class GradientPool
{
    private const int LargeObjectLength = 85_000 / sizeof(double);

    private static readonly List<WeakReference<double[]>> Spares = [];

    /// <summary>A vector of zeros, which the caller owns.</summary>
    public static double[] Zeros(int length)
    {
        if (length < LargeObjectLength || Take(length) is not { } vector)
        {
            return new double[length];
        }

        Array.Clear(vector);
        return vector;
    }

    /// <summary>Takes over vectors that their owner will never touch again.</summary>
    public static void Recycle(double[][] vectors)
    {
        foreach (double[] vector in vectors)
        {
            if (vector.Length >= LargeObjectLength)
            {
                lock (Spares)
                {
                    Spares.RemoveAll(spare => !spare.TryGetTarget(out _));
                    Spares.Add(new(vector));
                }
            }
        }
    }

    private static double[]? Take(int length)
    {
        lock (Spares)
        {
            for (int i = Spares.Count - 1; i >= 0; i--)
            {
                if (Spares[i].TryGetTarget(out double[]? vector) && vector.Length == length)
                {
                    Spares.RemoveAt(i);
                    return vector;
                }
            }

            return null;
        }
    }
}
