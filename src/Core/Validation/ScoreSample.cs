using DistOpt.Core.Models;
using DistOpt.Core.Regression;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Validation;

/// <summary>A sampled row, and the weight of the rows that it stands for.</summary>
internal readonly record struct SampledRow(int Stratum, int Label, float Weight);

/// <summary>A model's outputs on some rows, <paramref name="Width"/> for each.</summary>
internal sealed record ScoreSample(List<SampledRow> Rows, List<float> Outputs, int Width)
{
    /// <summary>In a regression a row has this many: its prediction, its label and the objective's statistic.</summary>
    public const int WidthOfAmounts = 3;

    public bool IsOfAmounts { get; init; }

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

    /// <summary>Each fold's model on the rows that it held out, of those selected. The rows are the same whatever the folds.</summary>
    public static async ValueTask<ScoreSample> OutOfFoldAsync(
        Folds folds, Func<int, Model> modelOf, RowSelection rows, IShardExecutor shards, CancellationToken cancellation)
    {
        ScoreSample? sample = null;
        foreach (int fold in rows.EachBucket.Select(folds.FoldOf).Distinct())
        {
            var heldOut = new RowSelection(folds.HeldOut(fold).Buckets & rows.Buckets);
            ScoreSample part = await new ScoreSampleTask(modelOf(fold), heldOut, rows.EachBucket.Count()).RunAsync(shards, cancellation);
            sample = sample?.Append(part) ?? part;
        }

        return sample!;
    }

    /// <summary>−ln p(label) of a row, with the outputs as logits; or a regression's own loss.</summary>
    public double LossOf(int row)
    {
        if (IsOfAmounts)
        {
            return OutputsOf(row)[^1];
        }

        ReadOnlySpan<float> logits = OutputsOf(row) is [float only] ? [0, only] : OutputsOf(row);
        double most = logits[Model.Decide(logits)], sum = 0;
        foreach (float logit in logits)
        {
            sum += Math.Exp(logit - most);
        }

        return Math.Log(sum) + most - logits[Rows[row].Label];
    }

    public double LogLoss() => Mean(LossOf);

    /// <summary>Of two classes.</summary>
    public double Auc() => ExactAuc.Of([.. Rows.Select((row, i) => new ScoredRow(Outputs[i], ((2 * row.Label) - 1) * row.Weight))]);

    /// <summary>How many standard errors its log loss lies above another model's on the same rows.</summary>
    public double ExcessLossOver(ScoreSample other)
    {
        double[] differences = [.. Rows.Select((_, i) => LossOf(i) - other.LossOf(i))];
        double mean = Mean(i => differences[i]), squares = Rows.Select((row, i) => Math.Pow(row.Weight * (differences[i] - mean), 2)).Sum();
        return squares > 0 ? mean * Rows.Sum(row => (double)row.Weight) / Math.Sqrt(squares) : 0;
    }

    private double Mean(Func<int, double> valueOf) =>
        Rows.Select((row, i) => row.Weight * valueOf(i)).Sum() / Rows.Sum(row => (double)row.Weight);
}

/// <summary>
/// A model's outputs on a sample of the labelled rows, bucket by bucket. The sample depends on the buckets and the model's width alone.
/// Each class gets an equal part of it, as far as its rows go, so that a rare one is well represented.
/// </summary>
/// <param name="model">What scores the rows.</param>
/// <param name="rows">Those to sample.</param>
/// <param name="buckets">How many buckets share the whole sample, of which this may be a part.</param>
internal sealed class ScoreSampleTask(Model model, RowSelection rows, int buckets) : ShardTask<TableShard, ScoreSample>
{
    private const int MostRows = 1 << 15;
    private const int MostOutputs = 1 << 19;

    public override long ReplyBytes =>
        16 + (RowsPerBucket * rows.EachBucket.Count() * (12L + (sizeof(float) * Math.Max(model.Outputs, ScoreSample.WidthOfAmounts))));

    private int RowsPerBucket => Math.Min(MostRows, MostOutputs / model.Outputs) / buckets;

    protected override long Cost(TableShard shard) => model.CostOf(shard.Rows.Features) / buckets;

    protected override ScoreSample Run(TableShard shard)
    {
        RegressionLayout? regression = shard.Layout.Regression;
        ScoreSample sample = Create(regression is not null, [], []);
        float[] outputs = new float[Scorer.Block * model.Outputs];
        foreach (int bucket in rows.EachBucket)
        {
            RowRange[] ranges = [.. new RowSelection(1 << bucket).RangesIn(shard).Where(range => shard.Layout.IsLabelled(range.Stratum))
                .GroupBy(range => shard.Layout.Labels[range.Stratum]).SelectMany(Thin)];
            var block = new RowBlock();
            while (block.MoveNext(ranges, shard.Rows))
            {
                model.Score(shard.Rows.Features, block.Rows, outputs);
                foreach (RowRange piece in block.Pieces)
                {
                    for (int i = piece.Start; i < piece.Start + piece.Count; i++)
                    {
                        int stratum = piece.Stratum + shard.Rows.DrawProfile(block.Rows[i]);
                        var row = new SampledRow(stratum, shard.Layout.Labels[stratum], (float)block.WeightOf(piece, i));
                        if (regression is null)
                        {
                            sample.Add(row, outputs.AsSpan(i * model.Outputs, model.Outputs));
                            continue;
                        }

                        RowAmounts amounts = block.ShardAmounts[block.Rows[i]];
                        double prediction = regression.Link.Predict(outputs[i], amounts.Exposure);
                        sample.Add(row, [(float)prediction, amounts.Label, (float)regression.Statistics[0].At(prediction, amounts)]);
                    }
                }
            }
        }

        return sample;

        // Any run of a stratum is a random sample of it. Fractions of a row are carried to the next stratum.
        IEnumerable<RowRange> Thin(IEnumerable<RowRange> ofOneClass)
        {
            double due = Math.Max(1, RowsPerBucket / shard.Layout.Classes / shard.Place.Shards);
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

    private ScoreSample Create(bool isOfAmounts, List<SampledRow> sampled, List<float> outputs) =>
        new(sampled, outputs, isOfAmounts ? ScoreSample.WidthOfAmounts : model.Outputs) { IsOfAmounts = isOfAmounts };
}
