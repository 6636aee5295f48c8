namespace DistOpt.Core.Sampling;

/// <summary>
/// A counter-based random stream (SplitMix64; Steele, Lea and Flood, 2014). The same key always gives the same
/// draws, so a shard call can be repeated anywhere and no checkpoint holds a generator.
/// </summary>
internal struct CounterRng(ulong seed, long step = 0, long stream = 0)
{
    private const ulong Golden = 0x9E3779B97F4A7C15;

    private ulong _counter = Mix(Mix(Mix(seed + Golden) + (ulong)step + Golden) + (ulong)stream);

    public ulong Next() => Mix(_counter += Golden);

    /// <summary>Uniform on 0, …, <paramref name="count"/> − 1.</summary>
    public int Below(int count) => (int)Math.BigMul(Next(), (ulong)count, out _);

    /// <summary>Uniform on [0, 1).</summary>
    public double Uniform() => (Next() >> 11) * (1.0 / (1UL << 53));

    /// <summary>Standard normal, by the Box-Muller transform.</summary>
    public double Normal() => Math.Sqrt(-2 * Math.Log(1 - Uniform())) * Math.Cos(Math.Tau * Uniform());

    public void Shuffle<T>(Span<T> items)
    {
        for (int i = items.Length - 1; i > 0; i--)
        {
            int j = Below(i + 1);
            (items[i], items[j]) = (items[j], items[i]);
        }
    }

    private static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}
