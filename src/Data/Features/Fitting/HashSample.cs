using System.Numerics;
using System.Runtime.InteropServices;

namespace DistOpt.Data.Features.Fitting;

/// <summary>
/// The items whose hashes start with at least <see cref="Level"/> zero bits, for the lowest level at which they fit the capacity
/// (distinct sampling; Gibbons, 2001). It is a uniform sample of the distinct hashes, whatever the order in which they were added.
/// </summary>
internal sealed class HashSample<T>
{
    public required int Capacity { get; init; }

    /// <summary>Each item stands for 2^Level.</summary>
    public int Level { get; set; }

    /// <summary>In no fixed order.</summary>
    public Dictionary<ulong, T> Items { get; init; } = [];

    public bool Admits(ulong hash) => BitOperations.LeadingZeroCount(hash) >= Level;

    /// <param name="hash">Uniformly distributed.</param>
    /// <param name="item">The item.</param>
    /// <param name="combine">Makes one of two items with the same hash.</param>
    public void Add(ulong hash, T item, Func<T, T, T> combine)
    {
        if (Admits(hash))
        {
            ref T? kept = ref CollectionsMarshal.GetValueRefOrAddDefault(Items, hash, out bool exists);
            kept = exists ? combine(kept!, item) : item;
            while (Items.Count > Capacity)
            {
                RaiseTo(Level + 1);
            }
        }
    }

    public void Add(HashSample<T> other, Func<T, T, T> combine)
    {
        if (other.Level > Level)
        {
            RaiseTo(other.Level);
        }

        foreach ((ulong hash, T item) in other.Items)
        {
            Add(hash, item, combine);
        }
    }

    private void RaiseTo(int level)
    {
        Level = level;
        foreach (ulong hash in Items.Keys.Where(hash => !Admits(hash)))
        {
            Items.Remove(hash);
        }
    }
}
