using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Shards;

/// <summary>
/// Measures a linear model or a perceptron on part of a table. Both points, the sums and every subgradient are taken in one sweep, a block
/// at a time, so each row is fetched from memory once.
/// </summary>
internal sealed class NetworkShard : IOracleShard
{
    private readonly ShardRows _rows;
    private readonly Architecture _architecture;
    private readonly SumLayout _layout;
    private readonly ShardPlace _place;
    private readonly double _share;
    private readonly StratifiedSampler _sampler;
    private readonly Pool<Workspace> _workspaces;

    /// <param name="rows">The shard's rows.</param>
    /// <param name="architecture">The network.</param>
    /// <param name="layout">The sums to measure.</param>
    /// <param name="place">Where the shard stands in its table.</param>
    /// <param name="sampler">Which of the rows to use; null for all.</param>
    public NetworkShard(ShardRows rows, Architecture architecture, SumLayout layout, ShardPlace place, StratifiedSampler? sampler = null)
    {
        (_rows, _architecture, _layout, _place) = (rows, architecture, layout, place);
        _share = (double)rows.Features.Count / Math.Max(place.TotalRows, 1);
        _sampler = sampler ?? new StratifiedSampler(rows.StratumStarts);
        _workspaces = new(() => new Workspace(architecture, layout, _sampler.MostRuns));
    }

    public static long Cost(Query query, Architecture architecture, FeatureRows features, ShardPlace place)
    {
        double share = (double)features.Count / Math.Max(place.TotalRows, 1);
        long rows = query.Batch.IsAll ? features.Count : (long)Math.Min(query.Batch.Size * share, features.Count);
        int passes = (query.Previous is null ? 1 : 2) + query.Weightings.Count;
        return ((rows * architecture.CostPerRow(features.Width)) + architecture.Parameters) * passes;
    }

    public long Cost(Query query) => Cost(query, _architecture, _rows.Features, _place);

    public Reply Measure(Query query)
    {
        double standsFor = _place.StandsFor(query.Batch, _layout.Strata);
        if (standsFor == 0)
        {
            return Reply.None;
        }

        Workspace work = _workspaces.Rent();
        work.Share = _share * standsFor;
        ReadOnlySpan<RowRange> selection = Select(query, standsFor, work);
        long rows = 0;
        foreach (ref readonly RowRange run in selection)
        {
            rows += run.Count;
            if (!query.Batch.IsAll)
            {
                _rows.Expect?.Invoke(run.Start, run.Count);
            }
        }

        double[][] gradients = new double[query.Weightings.Count][];
        for (int i = 0; i < gradients.Length; i++)
        {
            gradients[i] = GradientPool.Zeros(_architecture.Parameters);
        }

        work.Current.Load(query.Point);
        double[] survey = query.Survey switch
        {
            Survey.Moments => SurveyMoments(selection, work),
            Survey.Scores => new double[_layout.Strata * ScoreHistogram.Bins],
            _ => [],
        };
        var reply = new Reply(rows, new double[_layout.Count], query.Previous is null ? [] : new double[_layout.Count], gradients, survey);
        if (query.Previous is { } previous)
        {
            work.Previous.Load(previous);
        }

        if (_layout.HasAuc)
        {
            Rank(selection, work, reply);
        }

        if (work.Head.Cutoffs is { } cutoffs)
        {
            PlaceCutoffs(query, selection, work, cutoffs, reply);
        }

        Sweep(query, selection, work, reply);
        _workspaces.Return(work);
        return reply;
    }

    private ReadOnlySpan<RowRange> Select(Query query, double standsFor, Workspace work)
    {
        if (query.Batch.IsAll)
        {
            return _sampler.All;
        }

        var draws = new CounterRng(query.Batch.Seed, query.Batch.Step, _place.Index);
        return _sampler.Draw(query.Batch.Size * work.Share, standsFor, _layout.RowsFor(query.Wanted), draws, work.Runs);
    }

    [MethodImpl(Lanes.Hot)]
    private void Sweep(Query query, ReadOnlySpan<RowRange> selection, Workspace work, Reply reply)
    {
        RowBlock block = work.Block;
        FeatureRows features = _rows.Features;
        int pending = 0;
        for (block.Rewind(); block.MoveNext(selection, _rows);)
        {
            work.Current.Forward(features, block.Rows, work.Scores);
            work.Head.Accumulate(block, work.Scores, reply.Sums);
            for (int profile = 0; query.Survey == Survey.Scores && profile < _layout.Profiles; profile++)
            {
                ScoreHistogram.Add(block.InProfile(profile), work.Scores, reply.Survey);
            }

            for (int slot = 0; slot < reply.Gradients.Length; slot++)
            {
                double[] weighting = query.Weightings[slot];
                work.Head.Differentiate(block, work.Scores, weighting, work.Slopes);
                work.Ranks?.AddSlopes(block, work.Scores, work.Share * weighting[_layout.Auc], work.Slopes);
                work.Current.Backward(features, block.Rows, work.Slopes, slot);
            }

            if (query.Previous is not null)
            {
                work.Previous.Forward(features, block.Rows, work.Scores);
                work.PreviousHead.Accumulate(block, work.Scores, reply.PreviousSums);
            }

            if ((pending += block.Count) >= work.Current.RowsPerDrain)
            {
                Drain(work.Current, reply);
                pending = 0;
            }
        }

        Drain(work.Current, reply);
    }

    private static void Drain(Scorer scorer, Reply reply)
    {
        for (int slot = 0; slot < reply.Gradients.Length; slot++)
        {
            scorer.Drain(reply.Gradients[slot], slot);
        }
    }

    // Shards are alike, so each places the thresholds by its own rows, unless the query gives them.
    private void PlaceCutoffs(Query query, ReadOnlySpan<RowRange> selection, Workspace work, CutoffHead cutoffs, Reply reply)
    {
        if (query.Thresholds is { } given)
        {
            cutoffs.Thresholds = given;
        }
        else
        {
            cutoffs.Place(selection, _rows, ScoresOf(work.Current), differentiates: query.Weightings.Count > 0);
        }

        if (query.Previous is not null)
        {
            work.PreviousHead.Cutoffs!.Place(selection, _rows, ScoresOf(work.Previous), differentiates: false);
        }

        for (int cutoff = 0; cutoff < _layout.Cutoffs.Length; cutoff++)
        {
            reply.Sums[_layout.Threshold(cutoff)] = work.Share * cutoffs.Thresholds[cutoff];
        }

        Action<RowBlock, float[]> ScoresOf(Scorer scorer) => (block, scores) => scorer.Forward(_rows.Features, block.Rows, scores);
    }

    // A row's slope depends on all the other class's scores, so the AUC takes a sweep of its own first. Shards are alike,
    // so the mean of their AUCs stands for the whole.
    private void Rank(ReadOnlySpan<RowRange> selection, Workspace work, Reply reply)
    {
        if (reply.PreviousSums.Length > 0)
        {
            reply.PreviousSums[_layout.Auc] = work.Share * AucOf(work.Previous, selection, work);
        }

        reply.Sums[_layout.Auc] = work.Share * AucOf(work.Current, selection, work);
    }

    private double AucOf(Scorer scorer, ReadOnlySpan<RowRange> selection, Workspace work)
    {
        ScoreRanks ranks = work.Ranks!;
        for (work.Block.Rewind(); work.Block.MoveNext(selection, _rows);)
        {
            scorer.Forward(_rows.Features, work.Block.Rows, work.Scores);
            ranks.Add(work.Block, work.Scores);
        }

        return ranks.Conclude();
    }

    private double[] SurveyMoments(ReadOnlySpan<RowRange> selection, Workspace work)
    {
        var moments = FeatureMoments.Empty(_architecture.Features);
        moments.Add(_rows, selection, work.Block, work.Current);
        return moments.Survey;
    }

    private sealed class Workspace(Architecture architecture, SumLayout layout, int runs)
    {
        /// <summary>The share of the table that the shard stands for in this query.</summary>
        public double Share { get; set; }

        public Scorer Current { get; } = Scorer.For(architecture);

        public Scorer Previous => field ??= Scorer.For(architecture);

        public Head Head { get; } = Head.For(layout);

        public Head PreviousHead => field ??= Head.For(layout);

        public ScoreRanks? Ranks { get; } = layout.HasAuc ? new ScoreRanks(layout) : null;

        public RowBlock Block { get; } = new();

        public RowRange[] Runs { get; } = new RowRange[runs];

        public float[] Scores { get; } = new float[Scorer.Block * architecture.Outputs];

        public float[] Slopes { get; } = new float[Scorer.Block * architecture.Outputs];
    }
}
