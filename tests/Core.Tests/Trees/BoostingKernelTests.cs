using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Trees;
using DistOpt.Core.Trees.Boosting;

namespace DistOpt.Core.Tests.Trees;

/// <summary>Each kernel of boosting beside a scalar form that takes one row at a time.</summary>
public sealed class BoostingKernelTests
{
    // No whole number of vectors; a full run of inputs with many bins, and a part of one with few.
    private const int Rows = 2503;
    private const int Inputs = 79;

    private readonly Random _random = new(1);
    private readonly float[] _values;
    private readonly FeatureRows _rows;
    private readonly Binning _binning;
    private readonly BinnedRows _binned;

    public BoostingKernelTests()
    {
        // The last feature says where the first is missing.
        _values = [.. Enumerable.Range(0, Rows * (Inputs + 1))
            .Select(i => i % (Inputs + 1) == Inputs ? _random.Next(2) : _random.Next(400) / 8f)];
        _rows = new FeatureRows(new FeatureLayout(Inputs + 1, Inputs + 1, 0), Rows, _values);
        TreeInput[] inputs =
            [.. Enumerable.Range(0, Inputs).Select(i => new TreeInput(InputKind.Number, i) { MissingFeature = i == 0 ? Inputs : -1 })];
        float[][] edges =
            [.. Enumerable.Range(0, Inputs).Select(i => BinningBuilder.Edges([.. Column(i)], i < 8 ? 255 : i < 16 ? 60 : 2 + (i % 3)))];
        _binned = new BinnedRows(_rows, _binning = new Binning(inputs, edges));
    }

    [Fact]
    public void A_bin_counts_the_edges_below_the_value()
    {
        for (int input = 0; input < Inputs; input++)
        {
            float[] edges = _binning.Edges[input];
            IEnumerable<int> expected =
                Column(input).Select(value => float.IsNaN(value) ? edges.Length + 1 : edges.Count(edge => edge < value));
            Assert.Equal(expected, _binned.ByInput[input].Select(bin => (int)bin));
            Assert.Equal(expected, Enumerable.Range(0, Rows).Select(row => (int)_binned.ByRow[(row * Inputs) + input]));
        }
    }

    [Fact]
    public void A_common_value_has_a_bin_of_its_own_and_the_rest_share_the_others_evenly()
    {
        float[] values = [.. Enumerable.Repeat(0f, 9000), .. Enumerable.Range(1, 900).Select(value => (float)value)];

        float[] edges = BinningBuilder.Edges(values, 10);

        Assert.Equal(Enumerable.Range(0, 9).Select(bin => (100 * bin) + (1f / 1024)), edges);
    }

    [Fact]
    public void A_histogram_sums_each_bins_gradients()
    {
        (int Gradient, int Hessian)[] units =
            [.. Enumerable.Range(0, Rows).Select(_ => (_random.Next(-16384, 16385), _random.Next(16385)))];
        int[] gradients = Array.ConvertAll(units, row => (row.Gradient << 16) + row.Hessian);
        int[] rows = [.. Enumerable.Range(0, Rows).Where(_ => _random.Next(4) > 0)];
        long[] expected = new long[_binning.HistogramLength], histogram = new long[_binning.HistogramLength];
        foreach (int row in rows)
        {
            for (int input = 0; input < Inputs; input++)
            {
                expected[_binning.Offset(input) + _binned.ByInput[input][row]] += ((long)units[row].Gradient << 32) + units[row].Hessian;
            }
        }

        long before = GC.GetAllocatedBytesForCurrentThread();
        HistogramKernel.Accumulate(_binned, rows, gradients, histogram);

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, Rows / 2);
        Assert.Equal(expected, histogram);
    }

    [Fact]
    public void Splits_part_the_rows_and_keep_their_order()
    {
        var partition = new RowPartition([new RowRange(0, 3, 1000, 1), new RowRange(1, 1500, 1003, 1)]);
        List<int[]> nodes = [[.. Enumerable.Range(3, 1000), .. Enumerable.Range(1500, 1003)]];
        foreach (int node in (int[])[0, 2, 1, 4, 7])
        {
            BinSet left = default;
            HashSet<int> leftBins = [.. Enumerable.Range(0, BinSet.Capacity).Where(_ => _random.Next(2) == 0)];
            foreach (int bin in leftBins)
            {
                left.Add(bin);
            }

            byte[] bins = _binned.ByInput[node];
            partition.Apply(new RowSplit(node, node, left), bins);

            nodes.AddRange([[.. nodes[node].Where(row => leftBins.Contains(bins[row]))],
                [.. nodes[node].Where(row => !leftBins.Contains(bins[row]))]]);
            Assert.Equal(nodes[^2], partition.RowsOf(nodes.Count - 2).ToArray());
            Assert.Equal(nodes[^1], partition.RowsOf(nodes.Count - 1).ToArray());
        }
    }

    [Fact]
    public void Gradients_are_within_a_unit_of_the_log_losss_and_unbiased()
    {
        float[] weights = [.. Enumerable.Range(0, Rows).Select(_ => _random.Next(1, 9) / 4f)];
        float[] scores = [.. Enumerable.Range(0, Rows + 64).Select(_ => (8 * _random.NextSingle()) - 4)];
        var target = new Target("yes", TargetKind.Class, [true, true], [false, true], 0.6);

        // As on a hundred million rows, where a gradient has only some twenty units.
        var units = Quantization.For(100_000_000, 1, 2, target.MostHessian);
        var kernel = new TargetRows(new ShardRows(_rows, [0, 1000, Rows], weights), target, units);
        int[] gradients = new int[scores.Length];

        kernel.Differentiate(scores, 12345, gradients);

        long[] packed = Array.ConvertAll(gradients, Quantization.Widen);
        double[] chances = [.. scores.Take(Rows).Select(score => 1 / (1 + Math.Exp(-score)))];
        double[] gradientErrors = [.. chances.Select((p, i) => units.Gradient(packed[i]) - (weights[i] * (p - (i < 1000 ? 0 : 1))))];
        double[] hessianErrors = [.. chances.Select((p, i) => units.Hessian(packed[i]) - (weights[i] * p * (1 - p)))];
        Assert.InRange(gradientErrors.Max(Math.Abs) / units.GradientUnit, 0, 1);
        Assert.InRange(hessianErrors.Max(Math.Abs) / units.HessianUnit, 0, 1);
        Assert.InRange(gradientErrors.Average() / units.GradientUnit, -0.03, 0.03);
        Assert.InRange(hessianErrors.Average() / units.HessianUnit, -0.03, 0.03);
        Assert.Equal(
            Enumerable.Range(990, 101).Sum(i => -weights[i] * Math.Log(i < 1000 ? 1 - chances[i] : chances[i])),
            kernel.Loss(scores, [new RowRange(0, 990, 10, 1), new RowRange(1, 1000, 91, 1)]) * TargetRows.LossUnit,
            1e-3);
    }

    [Fact]
    public void The_split_found_is_the_best_of_all_thresholds_and_sides_for_missing_values()
    {
        var units = new Quantization(0.01, 0.01, 1);
        var settings = new TreeHyperparameters { InputShare = 1 };
        var finder = new SplitFinder(_binning, units, settings, [.. Enumerable.Repeat<int?>(0, Inputs)]);
        for (int trial = 0; trial < 4; trial++)
        {
            // In turn the gradients lean on the input with missing values, with those on either side, or on nothing.
            float[] first = [.. Column(0)];
            int[] gradients = [.. first.Select(value =>
                ((_random.Next(-100, 100) + (trial < 2 && (float.IsNaN(value) ? trial == 0 : value < 20) ? 30 : 0)) << 16)
                    + _random.Next(1, 25))];
            long[] packed = Array.ConvertAll(gradients, Quantization.Widen);
            long[] histogram = new long[_binning.HistogramLength];
            HistogramKernel.Accumulate(_binned, [.. Enumerable.Range(0, Rows)], gradients, histogram);
            long sum = packed.Sum();

            SplitChoice found = finder.Find(histogram, sum, StepBounds.None, 2, default);

            double best = (
                from input in Enumerable.Range(0, Inputs)
                from last in Enumerable.Range(0, _binning.MissingBin(input))
                from missing in (int[])[-1, _binning.MissingBin(input)]
                let left = packed.Where((_, row) => _binned.ByInput[input][row] is var bin && (bin <= last || bin == missing)).Sum()
                where units.Hessian(left) >= 2 && units.Hessian(sum - left) >= 2
                select Score(left) + Score(sum - left) - Score(sum)).Max();
            Assert.Equal(best, found.Gain, 1e-9);
        }

        double Score(long sum) => Math.Pow(units.Gradient(sum), 2) / (units.Hessian(sum) + settings.L2);
    }

    private IEnumerable<float> Column(int input) =>
        _values.Chunk(Inputs + 1).Select(row => input == 0 && row[Inputs] == 1 ? float.NaN : row[input]);
}
