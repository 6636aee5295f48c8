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
    private readonly ITargetRows? _target;
    private readonly RowPartition _training;
    private readonly RowPartition _heldOut;
    private readonly float[] _scores;
    private readonly int[] _gradients;
    private readonly ulong _seed;

    public MemberShard(TableShard shard, BinnedRows binned, ITargetRows? target, BoostingPlan plan, int fold, Ensemble grown)
    {
        (_binned, _target, Trees) = (binned, target, grown.Trees.Count);
        _seed = new CounterRng(plan.Seed, fold, shard.Place.Index).Next();
        (TrainingRanges, HeldOutRanges) = (plan.Folds.Fitted(fold).RangesIn(shard), plan.Folds.HeldOut(fold).RangesIn(shard));

        // By time, the rows after those held out are neither fitted nor counted, but need their scores too.
        RowRange[] others = new RowSelection(RowSelection.All.Buckets ^ plan.Folds.Fitted(fold).Buckets).RangesIn(shard);
        (_training, _heldOut) = (new RowPartition(TrainingRanges), new RowPartition(others));
        (_scores, _gradients) = (new float[binned.Count + Lanes.Count], new int[binned.Count + Lanes.Count]);
        Score(shard.Rows.Features, grown);
        BeginTree();
    }

    public RowRange[] TrainingRanges { get; }

    public RowRange[] HeldOutRanges { get; }

    public float[] Scores => _scores;

    /// <summary>Each row's packed gradient and Hessian. With no target, another task writes them before each tree.</summary>
    public int[] Gradients => _gradients;

    /// <summary>Whether they are those of the next tree.</summary>
    public bool HasGradients { get; set; }

    public uint DitherStart => (uint)new CounterRng(_seed, Trees).Next();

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
        HasGradients = _target is not null;
        _target?.Differentiate(_scores, DitherStart, _gradients);
        HeldOutLoss = _target?.Loss(_scores, HeldOutRanges) ?? 0;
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

        var scorer = new EnsembleScorer(new CompiledEnsembles(_binned.Binning.Inputs, [grown]));
        int[] block = new int[InputBlock.Size];
        for (int first = 0; first < rows.Count; first += block.Length)
        {
            Vectors.CountFrom(first, block);
            scorer.Load(rows, block.AsSpan(0, Math.Min(block.Length, rows.Count - first)));
            scorer.Score(0, _scores.AsSpan(first));
        }
    }
}
