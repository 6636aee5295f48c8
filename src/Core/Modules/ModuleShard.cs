using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Sampling;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Modules;

/// <summary>
/// Measures a user's network on part of a table. The network gives only outputs. The <see cref="Head"/> turns them into sums, and
/// a weighting into one slope for each output, so one backward pass serves any number of requirements.
/// </summary>
internal sealed class ModuleShard(TableShard table, ModuleDefinition definition, RowSelection rows) : IOracleShard
{
    /// <summary>A network's work is not known, but is always worth a thread.</summary>
    public const long CostOfAnyQuery = 100_000_000;

    private readonly StratifiedSampler _sampler = new(rows.RangesIn(table));

    public long Cost(Query query) => CostOfAnyQuery;

    public Reply Measure(Query query)
    {
        double standsFor = table.Place.StandsFor(query.Batch, table.Layout.Strata);
        if (standsFor == 0)
        {
            return Reply.None;
        }

        double share = standsFor * table.Rows.Features.Count / Math.Max(table.Place.TotalRows, 1);
        RowRange[] selection = Select(query, standsFor, share);
        double[][] gradients = [.. query.Weightings.Select(_ => GradientPool.Zeros(query.Point.Length))];
        ModuleScorer scorer = definition.Rent();
        var sweep = new Sweep(table, definition, scorer, selection, share, query.Batch.IsAll);
        double[] sums = sweep.Measure(query.Point, query.Weightings, gradients);
        double[] previous = query.Previous is null ? [] : sweep.Measure(query.Previous, [], []);
        definition.Return(scorer);
        return new Reply(selection.Sum(run => (long)run.Count), sums, previous, gradients, []);
    }

    private RowRange[] Select(Query query, double standsFor, double share)
    {
        if (query.Batch.IsAll)
        {
            return [.. _sampler.All];
        }

        bool[] wanted = table.Layout.RowsFor(query.Wanted);
        var draws = new CounterRng(query.Batch.Seed, query.Batch.Step, table.Place.Index);
        return [.. _sampler.Draw(query.Batch.Size * share, standsFor, wanted, draws, new RowRange[_sampler.MostRuns])];
    }

    /// <summary>One query's rows, a pass of the network at a time.</summary>
    private sealed class Sweep(
        TableShard table, ModuleDefinition definition, ModuleScorer scorer, RowRange[] selection, double share, bool isFullPass)
    {
        private readonly Head _head = Head.For(table.Layout);
        private readonly RowBlock _block = new() { Capacity = definition.RowsPerPass };
        private readonly float[] _scores = new float[Scorer.Block * definition.Outputs];
        private readonly float[] _slopes = new float[Scorer.Block * definition.Outputs];

        public double[] Measure(double[] point, IReadOnlyList<double[]> weightings, double[][] gradients)
        {
            scorer.Load(point);
            double[] sums = new double[table.Layout.Count];
            ScoreRanks? ranks = table.Layout.HasAuc ? new ScoreRanks(table.Layout) : null;

            // A full pass decides which point is the answer, so it counts as `predict` would. The AUC's slopes need all scores first.
            bool countsApart = isFullPass || ranks is not null || gradients is [];
            if (countsApart)
            {
                Count(sums, ranks);
            }

            for (_block.Rewind(); gradients is not [] && _block.MoveNext(selection, table.Rows);)
            {
                scorer.Forward(table.Rows.Features, _block.Rows, _scores, differentiates: true);
                if (!countsApart)
                {
                    _head.Accumulate(_block, _scores, sums);
                }

                for (int i = 0; i < gradients.Length; i++)
                {
                    _head.Differentiate(_block, _scores, weightings[i], _slopes);
                    ranks?.AddSlopes(_block, _scores, share * weightings[i][table.Layout.Auc], _slopes);
                    scorer.Replica.Backward(_slopes, gradients[i], isLast: i == gradients.Length - 1);
                }
            }

            return sums;
        }

        private void Count(double[] sums, ScoreRanks? ranks)
        {
            for (_block.Rewind(); _block.MoveNext(selection, table.Rows);)
            {
                if (isFullPass)
                {
                    scorer.Decide(table.Rows.Features, _block.Rows, _scores);
                }
                else
                {
                    scorer.Forward(table.Rows.Features, _block.Rows, _scores, differentiates: false);
                }

                _head.Accumulate(_block, _scores, sums);
                ranks?.Add(_block, _scores);
            }

            if (ranks is not null)
            {
                sums[table.Layout.Auc] = share * ranks.Conclude();
            }
        }
    }
}
