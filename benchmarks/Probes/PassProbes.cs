using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Training.Runs;
using Architecture = DistOpt.Core.Models.Architecture;

namespace DistOpt.Benchmarks;

/// <summary>Full passes over data far larger than the cache, on all cores.</summary>
internal static class PassProbes
{
    /// <summary>Reads a job of dense features into shards, and writes the same rows as raw arrays for the peers.</summary>
    public static Dictionary<string, double> Export(string jobFile, string folder)
    {
        var job = PreparedJob.Prepare(JobFile.Load(jobFile, []), Path.Combine(folder, "shards"), default);
        using FileStream x = File.Create(Path.Combine(folder, "x")), y = File.Create(Path.Combine(folder, "y"));
        for (int index = 0; index < job.Shards; index++)
        {
            using MappedShard shard = job.Data.Train.Open(index);
            ShardRows rows = shard.Rows;
            (int dense, int[] starts) = (rows.Features.Layout.Dense, rows.StratumStarts);
            byte[] labels =
                [.. job.Problem.Layout.Labels.SelectMany(
                    (label, stratum) => Enumerable.Repeat((byte)label, starts[stratum + 1] - starts[stratum]))];

            // A shard is sorted by stratum; the peers get its rows in no order, as in the file.
            int[] order = [.. Enumerable.Range(0, labels.Length)];
            new Random(index).Shuffle(order);
            foreach (int row in order)
            {
                x.Write(MemoryMarshal.AsBytes(rows.Features.Dense.Span.Slice(row * dense, dense)));
                y.WriteByte(labels[row]);
            }
        }

        return new() { ["bytes"] = x.Position };
    }

    /// <summary>Reads a table and decides every row, once warm.</summary>
    public static Dictionary<string, double> Score(string model, string table)
    {
        var classifier = Classifier.Load(model);
        return new() { ["seconds"] = Timing.Medians(5, () => _ = classifier.PredictAll(TabularData.FromFile(table)).Count())[0] };
    }

    /// <summary>A pass with its gradient over mapped shard files, and a plain read of as many bytes of memory.</summary>
    public static Dictionary<string, double> DenseBesideBandwidth(string folder)
    {
        var job = PreparedJob.Open(Path.Combine(folder, "shards"));
        using var open = new LocalShards(job.Problem.Layout);
        Architecture network = job.Spec.Model.ArchitectureFor(job.Data.Encoder.Layout.Features, job.Problem.Layout.Classes);
        var view = new NetworkView(network, job.Problem.Layout.Strata, job.Problem.Sums, RowSelection.All);
        var shards = new ShardOracle(open.Of(job.Data.Train), view);
        Query query = Samples.Gradient(job.Problem.Layout, Samples.Point(network));
        long floats = job.Problem.Rows * job.Data.Encoder.Layout.Dense;
        float[][] memory = [.. Enumerable.Range(0, job.Shards).Select(_ => Enumerable.Repeat(1f, (int)(floats / job.Shards)).ToArray())];
        var threads = new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount };

        double[] seconds = Timing.Medians(
            15, () => shards.AskAsync(query, default).AsTask().Wait(), () =>
                Parallel.ForEach(memory, threads, part => part[0] = ReadAll(part)));

        return new() { ["pass"] = seconds[0], ["read"] = seconds[1], ["bytes"] = 4.0 * floats };
    }

    /// <summary>The log loss and its gradient over a CSR matrix that SciPy wrote.</summary>
    public static Dictionary<string, double> Sparse(string folder, int features)
    {
        const int Shards = 8;
        (int[] starts, int[] indices) = (Samples.Read<int>(folder, "indptr"), Samples.Read<int>(folder, "indices"));
        float[] values = Samples.Read<float>(folder, "data");
        int rows = (starts.Length - 1) / Shards;
        var model = new Architecture(features, [], 2);
        var oracle = new LocalOracle([.. Enumerable.Range(0, Shards).Select(index =>
        {
            int[] own = starts[(index * rows)..(((index + 1) * rows) + 1)];
            Range entries = own[0]..own[^1];
            var part = new FeatureRows(
                new FeatureLayout(features, 0, 0), rows, default, default, own.Select(start => start - own[0]).ToArray(),
                indices.AsMemory(entries), values.AsMemory(entries));
            return Samples.Shard(part, model, index, Shards);
        })]);
        Query query = Samples.Gradient(Samples.LogLoss, Samples.Point(model));
        return new() { ["seconds"] = Timing.Medians(9, () => oracle.Ask(query))[0] };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static float ReadAll(float[] values)
    {
        ReadOnlySpan<Vector<float>> vectors = MemoryMarshal.Cast<float, Vector<float>>(values);
        Vector<float> a = default, b = default, c = default, d = default;
        for (int i = 0; i + 3 < vectors.Length; i += 4)
        {
            (a, b, c, d) = (a | vectors[i], b | vectors[i + 1], c | vectors[i + 2], d | vectors[i + 3]);
        }

        return (a | b | c | d)[0];
    }
}
