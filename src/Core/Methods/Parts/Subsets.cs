using DistOpt.Core.Sampling;

namespace DistOpt.Core.Methods.Parts;

internal static class Subsets
{
    /// <summary>A uniform sample of 0, …, count − 1 without replacement, in order.</summary>
    public static int[] Choose(int size, int count, ref CounterRng draws)
    {
        int[] all = [.. Enumerable.Range(0, count)];
        for (int i = 0; i < size && size < count; i++)
        {
            int j = i + draws.Below(count - i);
            (all[i], all[j]) = (all[j], all[i]);
        }

        return [.. all.Take(size).Order()];
    }
}
