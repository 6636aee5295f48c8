using DistOpt.Core.Models;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>A sampled row, and the weight of the rows that it stands for.</summary>
internal readonly record struct SampledRow(int Stratum, int Label, int Fold, float Weight);

/// <summary>A model's outputs on some rows, <paramref name="Width"/> for each.</summary>
internal sealed record ScoreSample(List<SampledRow> Rows, List<float> Outputs, int Width)
{
    public ReadOnlySpan<float> OutputsOf(int row) =>
        System.Runtime.InteropServices.CollectionsMarshal.AsSpan(Outputs).Slice(row * Width, Width);

    public void Add(SampledRow row, ReadOnlySpan<float> outputs)
    {
        Rows.Add(row);
        Outputs.AddRange(outputs);
    }

    public ScoreSample Append(ScoreSample other)
    {
        Rows.AddRange(other.Rows);
        Outputs.AddRange(other.Outputs);
        return this;
    }

    /// <summary>The weighted mean of −ln p(label), with the outputs as logits.</summary>
    public double LogLoss()
    {
        double total = 0, weight = 0;
        for (int i = 0; i < Rows.Count; i++)
        {
            ReadOnlySpan<float> logits = OutputsOf(i) is [float only] ? [0, only] : OutputsOf(i);
            double most = logits[Model.Decide(logits)], sum = 0;
            foreach (float logit in logits)
            {
                sum += Math.Exp(logit - most);
            }

            total += Rows[i].Weight * (Math.Log(sum) + most - logits[Rows[i].Label]);
            weight += Rows[i].Weight;
        }

        return total / weight;
    }
}

/// <summary>
/// A model's outputs on a sample of the rows that some folds hold out. The sample depends on the folds and the model's width alone.
/// Each class gets an equal part of it, as far as its rows go, so that a rare one is well represented.
/// </summary>
/// <param name="model">What scores the rows.</param>
/// <param name="folds">The folds.</param>
/// <param name="chosen">Those whose rows are sampled.</param>
internal sealed class ScoreSampleTask(Model model, Folds folds, int[] chosen) : ShardTask<TableShard, ScoreSample>
{
    private const int MostRows = 1 << 15;
    private const int MostOutputs = 1 << 19;

    public override long ReplyBytes => 8 + (RowsPerFold * chosen.Length * (16L + (sizeof(float) * model.Outputs)));

    private int RowsPerFold => Math.Min(MostRows, MostOutputs / model.Outputs) / folds.Count;

    public static ScoreSampleTask Read(WireReader reader) => new(reader.Object<Model>(), reader.Value<Folds>(), reader.Vector<int>());

    public override void Write(WireWriter writer)
    {
        writer.Object(model);
        writer.Value(folds);
        writer.Vector(chosen);
    }

    protected override long Cost(TableShard shard) => model.CostOf(shard.Rows.Features) / folds.Count;

    protected override ScoreSample Run(TableShard shard)
    {
        var sample = new ScoreSample([], [], model.Outputs);
        float[] outputs = new float[Scorer.Block * model.Outputs];
        foreach (int fold in chosen)
        {
            RowRange[] ranges = [.. folds.HeldOut(shard, fold).Where(range => shard.Layout.IsLabelled(range.Stratum))
                .GroupBy(range => shard.Layout.Labels[range.Stratum]).SelectMany(Thin)];
            var block = new RowBlock();
            while (block.MoveNext(ranges, shard.Rows))
            {
                model.Score(shard.Rows.Features, block.Rows, outputs);
                foreach (RowRange piece in block.Pieces)
                {
                    for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                    {
                        var row = new SampledRow(piece.Stratum, shard.Layout.Labels[piece.Stratum], fold, (float)block.WeightOf(piece, i));
                        sample.Add(row, outputs.AsSpan(i * model.Outputs, model.Outputs));
                    }
                }
            }
        }

        return sample;

        // Any run of a stratum is a random sample of it. Fractions of a row are carried to the next stratum.
        IEnumerable<RowRange> Thin(IEnumerable<RowRange> ofOneClass)
        {
            double due = Math.Max(1, RowsPerFold / shard.Layout.Classes / shard.Place.Shards);
            double share = Math.Min(1, due / ofOneClass.Sum(range => range.Count)), carry = 0.5;
            foreach (RowRange range in ofOneClass)
            {
                int count = Math.Min((int)(carry += share * range.Count), range.Count);
                carry -= count;
                if (count > 0)
                {
                    yield return range with { Count = count, Scale = 1 / share };
                }
            }
        }
    }

    protected override ScoreSample Add(ScoreSample total, ScoreSample part) => total.Append(part);

    protected override void WriteReply(WireWriter writer, ScoreSample reply)
    {
        writer.Vector<SampledRow>([.. reply.Rows]);
        writer.Vector<float>([.. reply.Outputs]);
    }

    protected override ScoreSample ReadReply(WireReader reader) =>
        new([.. reader.Vector<SampledRow>()], [.. reader.Vector<float>()], model.Outputs);
}
