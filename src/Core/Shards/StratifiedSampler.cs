using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Shards;

/// <summary>
/// Draws a mini-batch as one window of each stratum's shuffled rows, at a random place, so that it is read from consecutive
/// memory. Strata get rows in proportion to the square root of their size: small ones are drawn more often and weighted
/// back by the inverse of the chance to be drawn (Horvitz and Thompson, 1952), which keeps every sum unbiased.
/// </summary>
internal sealed class StratifiedSampler
{
    private readonly RowRange[] _strata;
    private readonly double[] _shares;
    private readonly double _total;

    public StratifiedSampler(int[] stratumStarts)
        : this(WholeStrata(stratumStarts))
    {
    }

    /// <summary>Draws from these ranges alone, each as if it were a stratum. None may be empty.</summary>
    public StratifiedSampler(RowRange[] ranges)
    {
        _strata = ranges;
        _shares = Array.ConvertAll(_strata, stratum => Math.Sqrt(stratum.Count));
        _total = Vectors.Dot(_shares, Array.ConvertAll(_shares, _ => 1.0));
    }

    public ReadOnlySpan<RowRange> All => _strata;

    /// <summary>A window may wrap round its stratum's end, so a stratum yields up to two runs.</summary>
    public int MostRuns => 2 * _strata.Length;

    /// <summary>
    /// Fills <paramref name="runs"/> with about <paramref name="size"/> rows of the wanted strata, or of all if that is empty,
    /// weighted to stand for <paramref name="shards"/> shards like this one.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public ReadOnlySpan<RowRange> Draw(double size, double shards, ReadOnlySpan<bool> wanted, CounterRng draws, Span<RowRange> runs)
    {
        double total = wanted.IsEmpty ? _total : 0;
        for (int i = 0; !wanted.IsEmpty && i < _strata.Length; i++)
        {
            total += wanted[_strata[i].Stratum] ? _shares[i] : 0;
        }

        // Fractions of a row are carried from stratum to stratum from one random start, so each stratum's mean count is its due.
        double carry = draws.Uniform(), rate = size / total;
        int count = 0;
        for (int i = 0; i < _strata.Length; i++)
        {
            RowRange stratum = _strata[i];
            double due = wanted.IsEmpty || wanted[stratum.Stratum] ? rate * _shares[i] : 0;
            if (due >= stratum.Count)
            {
                runs[count++] = stratum with { Scale = shards * stratum.Scale };
                continue;
            }

            int take = double.ConvertToIntegerNative<int>(carry += due);
            carry -= take;
            if (take > 0)
            {
                double scale = shards * stratum.Scale * stratum.Count / (due < 1 ? due : take);
                int offset = draws.Below(stratum.Count), first = Math.Min(take, stratum.Count - offset);
                runs[count++] = new RowRange(stratum.Stratum, stratum.Start + offset, first, scale);
                if (first < take)
                {
                    runs[count++] = new RowRange(stratum.Stratum, stratum.Start, take - first, scale);
                }
            }
        }

        return runs[..count];
    }

    private static RowRange[] WholeStrata(int[] starts)
    {
        var strata = new List<RowRange>();
        for (int stratum = 0; stratum + 1 < starts.Length; stratum++)
        {
            if (starts[stratum + 1] > starts[stratum])
            {
                strata.Add(new RowRange(stratum, starts[stratum], starts[stratum + 1] - starts[stratum], 1));
            }
        }

        return [.. strata];
    }
}
