using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>A stratum's draft: one observed combination of label and key codes, with its rows' totals by part.</summary>
/// <param name="Values">The code of each key, the label's first.</param>
internal sealed record ProvisionalStratum(int[] Values)
{
    public long[] Rows { get; init; } = new long[Partition.Parts];

    public double[] Weights { get; init; } = new double[Partition.Parts];

    /// <summary>The training rows in each fold slice; empty where strata are divided evenly.</summary>
    public long[] SliceRows { get; init; } = [];

    /// <summary>With prices by row: those of false positives, and then of false negatives.</summary>
    public PriceTotals[] Prices { get; init; } = [];

    /// <summary>With memberships: part after part, the weight in each profile.</summary>
    public double[] Shares { get; init; } = [];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(RowTag tag, RowPrices prices)
    {
        Rows[(int)tag.Part]++;
        Weights[(int)tag.Part] += tag.Weight;
        if (SliceRows.Length > 0 && tag.Part == Part.Train)
        {
            SliceRows[tag.Slice]++;
        }

        for (int side = 0; side < Prices.Length; side++)
        {
            Prices[side].Totals[(int)tag.Part] += (double)tag.Weight * prices.For(side == 1);
        }
    }

    /// <summary>Adds the next split's totals. Each split is summed apart, so the rounding is the same whichever silo reads it.</summary>
    public void Add(ProvisionalStratum later)
    {
        Add(Rows, later.Rows);
        Add(Weights, later.Weights);
        Add(SliceRows, later.SliceRows);
        Add(Shares, later.Shares);
        for (int side = 0; side < Prices.Length; side++)
        {
            Add(Prices[side].Totals, later.Prices[side].Totals);
            Prices[side].Objection ??= later.Prices[side].Objection;
        }
    }

    private static void Add<T>(T[] totals, T[] more)
        where T : INumber<T>
    {
        for (int i = 0; i < totals.Length; i++)
        {
            totals[i] += more[i];
        }
    }
}

/// <summary>The prices of one kind of mistake over a provisional stratum's rows.</summary>
internal sealed class PriceTotals
{
    /// <summary>By part, the total of weight times price.</summary>
    public double[] Totals { get; init; } = new double[Partition.Parts];

    /// <summary>What to say of the first cell that holds no price, should this kind of mistake turn out to be possible here.</summary>
    public string? Objection { get; set; }
}
