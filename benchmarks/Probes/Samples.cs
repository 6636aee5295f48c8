using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Stratification;
using Marshal = System.Runtime.InteropServices.Marshal;
using MemoryMarshal = System.Runtime.InteropServices.MemoryMarshal;

namespace DistOpt.Benchmarks;

/// <summary>Rows in memory, for the probes that need no file.</summary>
internal static class Samples
{
    /// <summary>Two strata, one per label, whose log loss is measured.</summary>
    public static SumLayout LogLoss { get; } = new(
        new StratumTable(
            new Classes(["0", "1"], 1), new StratificationKeys([], [], []), [], [new Stratum(0, [], [], []), new Stratum(1, [], [], [])]),
        [RequirementParser.ParseQuantity("log_loss")]);

    public static float[] Noise(int count, double scale = 1)
    {
        var random = new Random(count);
        return [.. Enumerable.Range(0, count).Select(_ => (float)(scale * (random.NextDouble() - 0.5)))];
    }

    public static double[] Point(Architecture model) => Array.ConvertAll(Noise(model.Parameters, 0.3), value => (double)value);

    /// <summary>The first half of the rows has one label and the second half the other.</summary>
    public static NetworkShard Shard(FeatureRows rows, Architecture model, int index = 0, int shards = 1) =>
        new(new ShardRows(rows, [0, rows.Count / 2, rows.Count]), model, LogLoss, new ShardPlace(index, shards, (long)shards * rows.Count));

    /// <summary>Asks for the sums and the log loss's gradient.</summary>
    public static Query Gradient(SumLayout layout, double[] point, MiniBatch batch = default)
    {
        double[] weighting = new double[layout.Count];
        for (int stratum = 0; stratum < layout.Strata; stratum++)
        {
            weighting[layout.CrossEntropy(stratum, layout.Labels[stratum])] = 1;
        }

        return new Query(point, batch) { Weightings = [weighting] };
    }

    /// <summary>A file of raw little-endian numbers, as NumPy's <c>tofile</c> writes it.</summary>
    public static T[] Read<T>(string folder, string name)
        where T : unmanaged
    {
        using FileStream file = File.OpenRead(Path.Combine(folder, name));
        var values = new T[file.Length / Marshal.SizeOf<T>()];
        file.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}
