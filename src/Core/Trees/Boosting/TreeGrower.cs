using DistOpt.Core.Sampling;
using DistOpt.Core.Shards;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>
/// Chooses one tree's splits. It grows best first, but splits several leaves in a round, since a round is a message to every silo.
/// Only a split's smaller child needs a histogram from the shards: its sibling's is the parent's less that.
/// </summary>
internal sealed class TreeGrower
{
    private readonly BinnedTable _table;
    private readonly SplitFinder _finder;
    private readonly TreeHyperparameters _settings;
    private readonly ulong _seed;
    private readonly double _leastHessian;
    private readonly double _scale;
    private readonly double _dispersion;
    private readonly RowPartition _sample;
    private readonly List<Node> _nodes = [];
    private readonly List<RowSplit> _splits = [];
    private int[] _awaited = [];

    /// <param name="plan">What is boosted.</param>
    /// <param name="member">Whose tree it is.</param>
    /// <param name="trees">How many that member has.</param>
    /// <param name="dispersion">Scales the gain that noise alone would give.</param>
    /// <param name="root">The histogram of all its rows.</param>
    public TreeGrower(BoostingPlan plan, int member, int trees, double dispersion, long[] root)
    {
        (_table, _finder, _settings, _dispersion) = (plan.Table, plan.Finder, plan.Settings, dispersion);
        _seed = new CounterRng(plan.Seed, trees, ~member).Next();
        long sum = 0;
        foreach (long bin in root.AsSpan(0, plan.Binning.Bins(0)))
        {
            sum += bin;
        }

        _leastHessian = Math.Max(_settings.LeafRows * plan.Units.Hessian(sum) / _table.Rows, plan.Units.HessianUnit);
        _scale = _settings.RateOfTree(trees) * (plan.Target?.StepScale ?? 1);
        _sample = new RowPartition([new RowRange(0, 0, _table.Sample[0].Length, 1)]);
        _nodes.Add(new Node(sum, 0, StepBounds.None));
        Search(0, root);
    }

    private int SplitsLeft => _settings.Leaves - 1 - _splits.Count;

    /// <summary>Makes splits until it needs histograms to go on. If it asks for none, the tree is finished.</summary>
    public MemberRequest Advance()
    {
        List<int> awaited = [];
        for (List<int> chosen; awaited.Count == 0 && (chosen = ChooseLeaves()).Count > 0;)
        {
            int first = _nodes.Count;
            chosen.ForEach(Split);
            for (int left = first; left < _nodes.Count && SplitsLeft > 0; left += 2)
            {
                if (_nodes[left].Depth < _settings.Depth)
                {
                    awaited.Add(_sample.RowsOf(left).Length <= _sample.RowsOf(left + 1).Length ? left : left + 1);
                }
            }
        }

        return new MemberRequest([.. _splits], _awaited = [.. awaited]);
    }

    /// <summary>Takes a histogram that <see cref="Advance"/> asked for. Several threads may, each with another index.</summary>
    public void Receive(int index, long[] histogram)
    {
        int node = _awaited[index];
        Node parent = _nodes[_splits[(node - 1) / 2].Node];
        (long[] rest, parent.Histogram) = (parent.Histogram!, null);
        Histograms.Subtract(rest, histogram);
        Search(node, histogram);
        Search(node % 2 == 1 ? node + 1 : node - 1, rest);
    }

    /// <summary>The finished tree, whose leaves lack their counts of rows.</summary>
    public TreeNode[] Finish() => [.. _nodes.Select(node =>
    {
        if (node.Histogram is { } histogram)
        {
            Histograms.Return(histogram);
        }

        if (node.Left == 0)
        {
            return new TreeNode { Value = Ensemble.Round(_scale * _finder.Step(node.Sum, node.Bounds)) };
        }

        float[] edges = _table.Binning.Edges[node.Choice.Input];
        return new TreeNode
        {
            Left = node.Left,
            Input = node.Choice.Input,
            Threshold = node.Choice.LastBin < edges.Length ? edges[node.Choice.LastBin] : float.MaxValue,
            MissingGoesLeft = node.Choice.MissingGoesLeft,
            LeftLevels = node.Choice.Levels,
        };
    })];

    // Half of the splits that are left are kept for the children, which may gain more.
    private List<int> ChooseLeaves()
    {
        List<int> leaves = [];
        for (int n = 0; n < _nodes.Count; n++)
        {
            if (_nodes[n] is { Left: 0, Choice.Gain: > 0 })
            {
                leaves.Add(n);
            }
        }

        leaves.Sort(
            (a, b) => _nodes[a].Choice.Gain == _nodes[b].Choice.Gain ? a - b : _nodes[b].Choice.Gain.CompareTo(_nodes[a].Choice.Gain));
        int count = 0, most = Math.Min(leaves.Count, (SplitsLeft + 1) / 2);
        while (count < most && _nodes[leaves[count]].Choice.Gain >= _settings.ShareOfBestGain * _nodes[leaves[0]].Choice.Gain)
        {
            count++;
        }

        return leaves[..count];
    }

    private void Split(int n)
    {
        Node node = _nodes[n];
        SplitChoice choice = node.Choice;
        var split = new RowSplit(n, choice.Input, LeftBins(choice));
        _splits.Add(split);
        _sample.Apply(in split, _table.Sample[choice.Input]);

        // Under a monotone split, all the leaves on one side stay below the children's midpoint, and the others above it.
        double middle = (_finder.Step(choice.Left, node.Bounds) + _finder.Step(node.Sum - choice.Left, node.Bounds)) / 2;
        (StepBounds left, StepBounds right) = _finder.DirectionOf(choice.Input, choice.LastBin) switch
        {
            > 0 => (node.Bounds with { High = middle }, node.Bounds with { Low = middle }),
            < 0 => (node.Bounds with { Low = middle }, node.Bounds with { High = middle }),
            _ => (node.Bounds, node.Bounds),
        };
        node.Left = _nodes.Count;
        _nodes.Add(new Node(choice.Left, node.Depth + 1, left));
        _nodes.Add(new Node(node.Sum - choice.Left, node.Depth + 1, right));
    }

    private BinSet LeftBins(SplitChoice choice)
    {
        BinSet bins = choice.Levels;
        for (int bin = 0; _table.Binning.Inputs[choice.Input].Kind != InputKind.Category && bin <= choice.LastBin; bin++)
        {
            bins.Add(bin);
        }

        if (choice.MissingGoesLeft)
        {
            bins.Add(_table.Binning.MissingBin(choice.Input));
        }

        return bins;
    }

    private void Search(int n, long[] histogram)
    {
        Node node = _nodes[n];
        node.Histogram = histogram;
        node.Choice = _finder.Find(histogram, node.Sum, node.Bounds, _leastHessian, new CounterRng(_seed, n), _dispersion);
    }

    private sealed record Node(long Sum, int Depth, StepBounds Bounds)
    {
        public long[]? Histogram { get; set; }

        public SplitChoice Choice { get; set; }

        /// <summary>The left child; 0 while it is a leaf.</summary>
        public int Left { get; set; }
    }
}
