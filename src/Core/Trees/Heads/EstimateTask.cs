using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Heads;

/// <summary>Replaces a shard's boosting state by its rows' estimates, in the strata of a <see cref="HeadLayout"/>.</summary>
/// <param name="inputs">What the trees read.</param>
/// <param name="folds">The folds.</param>
/// <param name="final">Each target's final ensemble.</param>
/// <param name="byFold">For each fold, each target's ensemble that has not seen its rows.</param>
internal sealed class EstimateTask(TreeInput[] inputs, Folds folds, Ensemble[] final, Ensemble[][] byFold) : SumTask<TableShard>
{
    private const int RowsPerPiece = 32 * InputBlock.Size;

    public override long ReplyBytes => sizeof(int);

    public override bool AddsInAnyOrder => true;

    public static EstimateTask Read(WireReader reader)
    {
        return new(reader.List(() => TreeInput.Read(reader)), reader.Value<Folds>(), Ensembles(), reader.List(Ensembles));

        Ensemble[] Ensembles() => reader.List(() => Ensemble.Read(reader));
    }

    public override void Write(WireWriter writer)
    {
        writer.List(inputs, input => input.Write(writer));
        writer.Value(folds);
        Ensembles(final);
        writer.List(byFold, Ensembles);

        void Ensembles(Ensemble[] ensembles) => writer.List(ensembles, ensemble => ensemble.Write(writer));
    }

    protected override long Cost(TableShard shard) => shard.Rows.Features.Count * (inputs.Length + final.Sum(ensemble => ensemble.Nodes));

    protected override double[] Run(TableShard shard)
    {
        shard.Evict<BoostingShard>();
        shard.Evict<BinnedRows>();
        shard.Cached("", () => Estimate(shard));
        return [];
    }

    private EstimatedRows Estimate(TableShard shard)
    {
        List<Piece> pieces = [];
        List<RowRange> ranges = [];
        int strata = shard.Layout.Strata, count = 0;
        int[] starts = new int[(2 * strata) + 1];
        for (int half = 0; half < 2 * strata; starts[++half] = count)
        {
            int stratum = half % strata, first = shard.Rows.StratumStarts[stratum];
            var whole = new RowRange(stratum, first, shard.Rows.StratumStarts[stratum + 1] - first, 1);
            (RowRange Rows, Ensemble[] Ensembles)[] parts = half < strata
                ? []
                : [.. byFold.Select((ensembles, fold) => (folds.HeldOut(shard, stratum, fold), ensembles))
                    .Where(part => part.Item1.Count > 0)];

            // A stratum so small that none of its rows was held out has only the final estimates.
            foreach ((RowRange rows, Ensemble[] ensembles) in parts is [] ? [(whole, final)] : parts)
            {
                for (int done = 0; done < rows.Count; done += RowsPerPiece)
                {
                    pieces.Add(new Piece(rows.Start + done, Math.Min(RowsPerPiece, rows.Count - done), count + done, ensembles));
                }

                count += rows.Count;
            }

            if (whole.Count > 0)
            {
                double scale = count - starts[half] == whole.Count
                    ? 1
                    : Folds.WeightOf(shard.Rows, whole) / parts.Sum(part => Folds.WeightOf(shard.Rows, part.Rows));
                ranges.Add(new RowRange(half, starts[half], count - starts[half], scale));
            }
        }

        var estimates = new FeatureRows(new FeatureLayout(final.Length, final.Length, 0), count, Score(shard, pieces, count));
        var both = new ShardRows(estimates, starts, Copy(shard.Rows.Weights, pieces, count))
        {
            Prices = Copy(shard.Rows.Prices, pieces, count),
        };
        var head = new Architecture(final.Length, [], shard.Layout.Classes);
        SumLayout layout = shard.Layout.Doubled();
        double share = (double)shard.Rows.Features.Count / shard.Place.TotalRows;
        return new EstimatedRows(Open([.. ranges]), Open([.. ranges.Where(range => range.Stratum >= strata)]));

        NetworkShard Open(RowRange[] selection) => new(both, head, layout, shard.Place, new StratifiedSampler(selection), share);
    }

    private float[] Score(TableShard shard, List<Piece> pieces, int count)
    {
        float[] estimates = new float[(long)count * final.Length];
        var scorers = new Pool<EnsembleScorer>(() => new EnsembleScorer(inputs));
        ParallelLoop.ForEach(pieces.Count, shard.LeavesCoresIdle, p =>
        {
            (Piece piece, EnsembleScorer scorer) = (pieces[p], scorers.Rent());
            Span<int> block = stackalloc int[InputBlock.Size];
            for (int done = 0; done < piece.Count; done += block.Length)
            {
                Vectors.CountFrom(piece.From + done, block);
                scorer.Load(shard.Rows.Features, block[..Math.Min(block.Length, piece.Count - done)]);
                for (int e = 0; e < final.Length; e++)
                {
                    scorer.Score(piece.Ensembles[e], estimates.AsSpan(((piece.To + done) * final.Length) + e), final.Length);
                }
            }

            scorers.Return(scorer);
        });
        return estimates;
    }

    private static float[] Copy(ReadOnlyMemory<float> values, List<Piece> pieces, int count)
    {
        float[] copy = new float[values.IsEmpty ? 0 : count];
        foreach (Piece piece in values.IsEmpty ? [] : pieces)
        {
            values.Span.Slice(piece.From, piece.Count).CopyTo(copy.AsSpan(piece.To));
        }

        return copy;
    }

    /// <summary>Consecutive rows of the shard, where their estimates go, and which ensembles give them.</summary>
    private sealed record Piece(int From, int Count, int To, Ensemble[] Ensembles);
}
