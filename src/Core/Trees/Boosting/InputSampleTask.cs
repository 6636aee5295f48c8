using System.Numerics.Tensors;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>Some rows' inputs.</summary>
/// <param name="Parts">For each shard, its rows' values of each input.</param>
/// <param name="MostWeight">The largest weight among all rows, sampled or not.</param>
internal sealed record InputSample(List<float[][]> Parts, float MostWeight)
{
    public float[] Column(int input)
    {
        List<float> values = [];
        Parts.ForEach(part => values.AddRange(part[input]));
        return [.. values];
    }
}

/// <summary>The inputs of about <paramref name="rows"/> rows in all, evenly spaced in each shard.</summary>
internal sealed class InputSampleTask(TreeInput[] inputs, int rows) : ShardTask<TableShard, InputSample>
{
    public override long ReplyBytes => 16 + ((long)inputs.Length * sizeof(float) * (rows + 2));

    protected override long Cost(TableShard shard) => 16L * inputs.Length * rows / shard.Place.Shards;

    protected override InputSample Run(TableShard shard)
    {
        FeatureRows features = shard.Rows.Features;
        int count = Math.Min(features.Count, (rows + shard.Place.Shards - 1) / shard.Place.Shards), done = 0;
        float[][] values = Array.ConvertAll(inputs, _ => new float[count]);
        var block = new InputBlock(inputs);
        foreach (int[] picked in Enumerable.Range(0, count).Select(i => (int)((long)i * features.Count / count)).Chunk(InputBlock.Size))
        {
            block.Load(features, picked);
            for (int input = 0; input < inputs.Length; input++)
            {
                block.Values(input)[..picked.Length].CopyTo(values[input].AsSpan(done));
            }

            done += picked.Length;
        }

        float mostWeight = count == 0 ? 0 : shard.Rows.Weights.IsEmpty ? 1 : TensorPrimitives.Max(shard.Rows.Weights.Span);
        return new InputSample([values], mostWeight);
    }

    protected override InputSample Add(InputSample total, InputSample part)
    {
        total.Parts.AddRange(part.Parts);
        return total with { MostWeight = Math.Max(total.MostWeight, part.MostWeight) };
    }
}
