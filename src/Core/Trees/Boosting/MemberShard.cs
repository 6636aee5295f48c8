using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>One ensemble's scores, gradients and growing tree on one shard.</summary>
internal sealed class MemberShard
{
    private readonly BinnedRows _binned;
    private readonly TargetRows _target;
    private readonly RowRange[] _heldOutRanges;
    private readonly RowPartition _training;
    private readonly RowPartition _heldOut;
    private readonly float[] _scores;
    private readonly int[] _gradients;
    private readonly ulong _seed;

    public MemberShard(TableShard shard, BinnedRows binned, TargetRows target, BoostingPlan plan, int fold, Ensemble grown)
    {
        (_binned, _target, Trees) = (binned, target, grown.Trees.Count);
        _seed = new CounterRng(plan.Seed, fold, shard.Place.Index).Next();
        _heldOutRanges = plan.Folds.HeldOut(shard, fold);
        (_training, _heldOut) = (new RowPartition(plan.Folds.Training(shard, fold)), new RowPartition(_heldOutRanges));
        (_scores, _gradients) = (new float[binned.Count + Lanes.Count], new int[binned.Count + Lanes.Count]);
        Score(shard.Rows.Features, grown);
        BeginTree();
    }

    /// <summary>How many trees the scores include.</summary>
    public int Trees { get; private set; }

    /// <summary>The held-out rows' loss at these scores.</summary>
    public long HeldOutLoss { get; private set; }

    /// <summary>Applies those of the present tree's splits that it has not applied yet.</summary>
    public void Split(RowSplit[] splits)
    {
        for (int i = _training.Splits; i < splits.Length; i++)
        {
            _training.Apply(in splits[i], _binned.ByInput[splits[i].Input]);
            _heldOut.Apply(in splits[i], _binned.ByInput[splits[i].Input]);
        }
    }

    public void AddHistogram(int node, long[] histogram) =>
        HistogramKernel.Accumulate(_binned, _training.RowsOf(node), _gradients, histogram);

    public int RowsOf(int node) => _training.RowsOf(node).Length + _heldOut.RowsOf(node).Length;

    /// <summary>Adds the present tree to the scores, and begins the next. Its values are by node, and zero for a split.</summary>
    public void EndTree(float[] values)
    {
        for (int node = 0; node < values.Length; node++)
        {
            if (values[node] != 0)
            {
                Add(values[node], _training.RowsOf(node));
                Add(values[node], _heldOut.RowsOf(node));
            }
        }

        Trees++;
        _training.Reset();
        _heldOut.Reset();
        BeginTree();
    }

    private void BeginTree()
    {
        _target.Differentiate(_scores, (uint)new CounterRng(_seed, Trees).Next(), _gradients);
        HeldOutLoss = _target.Loss(_scores, _heldOutRanges);
    }

    [MethodImpl(Lanes.Hot)]
    private void Add(float value, ReadOnlySpan<int> rows)
    {
        float[] scores = _scores;
        foreach (int row in rows)
        {
            scores[row] += value;
        }
    }

    private void Score(FeatureRows rows, Ensemble grown)
    {
        Array.Fill(_scores, grown.Bias);
        if (grown.Trees.Count == 0)
        {
            return;
        }

        var scorer = new EnsembleScorer(_binned.Binning.Inputs);
        int[] block = new int[InputBlock.Size];
        for (int first = 0; first < rows.Count; first += block.Length)
        {
            Vectors.CountFrom(first, block);
            scorer.Load(rows, block.AsSpan(0, Math.Min(block.Length, rows.Count - first)));
            scorer.Score(grown, _scores.AsSpan(first));
        }
    }
}
