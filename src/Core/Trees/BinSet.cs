using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistOpt.Core.Trees;

/// <summary>A set of an input's bins, which are numbered from 0 to 255.</summary>
[InlineArray(Words)]
internal struct BinSet
{
    public const int Capacity = 32 * Words;
    public const int Words = 8;

    private uint _word;

    public readonly IEnumerable<int> Bins
    {
        get
        {
            List<int> bins = [];
            for (int word = 0; word < Words; word++)
            {
                for (uint rest = this[word]; rest != 0; rest &= rest - 1)
                {
                    bins.Add((32 * word) + BitOperations.TrailingZeroCount(rest));
                }
            }

            return bins;
        }
    }

    public readonly bool Contains(int bin) => ((this[bin >> 5] >> bin) & 1) != 0;

    public void Add(int bin) => this[bin >> 5] |= 1u << bin;
}
