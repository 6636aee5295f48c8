using DistOpt.Core.Kernels;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Stages;

/// <summary>Gives each shard its <see cref="StagedRows"/>, unless it has them.</summary>
/// <param name="inputs">What the trees read.</param>
/// <param name="stages">The label's first.</param>
internal sealed class ScoreStagesTask(TreeInput[] inputs, Stage[] stages) : SumTask<TableShard>
{
    private const int RowsPerPiece = 32 * InputBlock.Size;

    public string Key => field ??= string.Join(' ', stages.Select(stage => stage.Key));

    public override long ReplyBytes => sizeof(int);

    public override bool AddsInAnyOrder => true;

    protected override long Cost(TableShard shard) =>
        shard.Rows.Features.Count * (inputs.Length + stages.Sum(stage => stage.ByOutput.Sum(members => members[0].Nodes * members.Length)));

    // Every fit of a job has the label's stage, which is the largest, so its scores are kept when the others change.
    protected override double[] Run(TableShard shard)
    {
        shard.Cached(Key, () => new StagedRows(
            shard,
            [shard.Cached($"{stages[0].Key}", () => Score(shard, stages[0])), .. stages.Skip(1).Select(stage => Score(shard, stage))]));
        return [];
    }

    private StageScores Score(TableShard shard, Stage stage)
    {
        int count = shard.Rows.Features.Count;
        float[][][] scores = Array.ConvertAll(stage.ByOutput, members => Array.ConvertAll(members, _ => new float[count]));
        float[][] all = [.. scores.SelectMany(members => members)];
        var compiled = new CompiledEnsembles(inputs, [.. stage.ByOutput.SelectMany(members => members)]);
        var scorers = new Pool<EnsembleScorer>(() => new EnsembleScorer(compiled));
        ParallelLoop.ForEach((count + RowsPerPiece - 1) / RowsPerPiece, shard.LeavesCoresIdle, piece =>
        {
            EnsembleScorer scorer = scorers.Rent();
            Span<int> block = stackalloc int[InputBlock.Size];
            for (int first = piece * RowsPerPiece; first < Math.Min((piece + 1L) * RowsPerPiece, count); first += block.Length)
            {
                Vectors.CountFrom(first, block);
                scorer.Load(shard.Rows.Features, block[..Math.Min(block.Length, count - first)]);
                for (int ensemble = 0; ensemble < all.Length; ensemble++)
                {
                    scorer.Score(ensemble, all[ensemble].AsSpan(first));
                }
            }

            scorers.Return(scorer);
        });
        return new StageScores(stage, scores);
    }
}
