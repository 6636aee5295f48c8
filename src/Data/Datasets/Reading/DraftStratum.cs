using DistOpt.Core.Tasks;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>A combination of the keys' numbers that occurs, and by part how many rows have it.</summary>
internal sealed class DraftStratum(int[] values)
{
    public int[] Values => values;

    public long[] Rows { get; } = new long[Partition.Parts];

    public PartSums Weights { get; } = new();

    /// <summary>With an entity: the training rows in each slice.</summary>
    public long[]? SliceRows { get; init; }

    /// <summary>With prices by row: those of false positives, and then of false negatives.</summary>
    public PriceTotals[]? Prices { get; init; }

    public void EndSplit()
    {
        Weights.EndSplit();
        Array.ForEach(Prices ?? [], prices => prices.Totals.EndSplit());
    }

    public void WriteTo(WireWriter writer)
    {
        writer.Vector(Rows);
        writer.Vector(SliceRows);
        Weights.WriteTo(writer);
        foreach (PriceTotals prices in Prices ?? [])
        {
            prices.Totals.WriteTo(writer);
            writer.OptionalText(prices.Objection);
        }
    }

    /// <summary>Adds what <see cref="WriteTo"/> wrote of the next split.</summary>
    /// <param name="reader">The message.</param>
    /// <param name="number">This draft's.</param>
    public DraftShare MergeFrom(WireReader reader, int number)
    {
        var share = new DraftShare(number, reader.Vector<long>(), reader.OptionalVector<long>());
        Add(Rows, share.Rows);
        Add(SliceRows ?? [], share.SliceRows ?? []);
        Weights.MergeFrom(reader);
        foreach (PriceTotals prices in Prices ?? [])
        {
            prices.Totals.MergeFrom(reader);
            prices.Objection = reader.OptionalTextUnless(prices.Objection);
        }

        return share;

        static void Add(long[] totals, long[] rows) => System.Numerics.Tensors.TensorPrimitives.Add(totals, rows, totals);
    }
}

/// <summary>The rows that one split of the input holds of a draft stratum.</summary>
/// <param name="Draft">The draft's number in the whole input.</param>
/// <param name="Rows">By part.</param>
/// <param name="SliceRows">With an entity: the training rows in each slice.</param>
internal sealed record DraftShare(int Draft, long[] Rows, long[]? SliceRows);

/// <summary>The prices of one kind of mistake over a draft stratum's rows.</summary>
internal sealed class PriceTotals
{
    /// <summary>The total of weight times price.</summary>
    public PartSums Totals { get; } = new();

    /// <summary>What to say of the first cell that holds no price, should this kind of mistake turn out to be possible here.</summary>
    public string? Objection { get; set; }
}

/// <summary>A sum for each part. Each split of the input is summed apart, so the rounding is the same whichever silo reads it.</summary>
internal sealed class PartSums
{
    private readonly (double EarlierSplits, double Split)[] _sums = new (double, double)[Partition.Parts];

    public double this[int part] => _sums[part].EarlierSplits + _sums[part].Split;

    public void Add(Part part, double value) => _sums[(int)part].Split += value;

    public void EndSplit()
    {
        for (int part = 0; part < _sums.Length; part++)
        {
            _sums[part] = (this[part], 0);
        }
    }

    public void WriteTo(WireWriter writer)
    {
        for (int part = 0; part < _sums.Length; part++)
        {
            writer.Value(this[part]);
        }
    }

    public void MergeFrom(WireReader reader)
    {
        for (int part = 0; part < _sums.Length; part++)
        {
            _sums[part].EarlierSplits += reader.Value<double>();
        }
    }
}
