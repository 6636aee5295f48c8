using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>The interval that a node's Newton step must lie in, for the monotone splits above it to hold.</summary>
internal readonly record struct StepBounds(double Low, double High)
{
    public static StepBounds None => new(double.NegativeInfinity, double.PositiveInfinity);
}

/// <summary>A node's best split.</summary>
/// <param name="Gain">Twice the fall in the loss that it promises; 0 if there is no split.</param>
/// <param name="Input">What it tests.</param>
/// <param name="Left">The packed sum of the rows that go left.</param>
/// <param name="LastBin">A number's last bin that goes left.</param>
/// <param name="MissingGoesLeft">Where its missing values go.</param>
internal readonly record struct SplitChoice(double Gain, int Input, long Left, int LastBin = 0, bool MissingGoesLeft = false)
{
    public BinSet Levels { get; init; }
}

/// <summary>
/// Finds the split with the greatest gain G_L²/(H_L + λ) + G_R²/(H_R + λ) − G²/(H + λ), for sums G of gradients and H of Hessians
/// (Chen and Guestrin, 2016).
/// </summary>
/// <param name="binning">The bins.</param>
/// <param name="units">The sums' units.</param>
/// <param name="settings">λ and the share of inputs to try.</param>
/// <param name="directions">For each input: 1 or -1 if the estimate must be monotone in it, 0 if it is free, null if it is barred.</param>
internal sealed class SplitFinder(Binning binning, Quantization units, TreeHyperparameters settings, int?[] directions)
{
    // Of m levels of pure noise, the share q with the highest means gains m·φ(z)²/(q(1 − q)), where Φ(z) = q. That is about
    // (2m/π)·(4q(1 − q))^0.7, so a few levels that stand out are believed sooner than a split down the middle.
    private const double GainOfANoisyLevel = 0.64;
    private const double PowerOfBalance = 0.7;

    // The Hessian with which a level's mean gradient is shrunk before the levels are ordered.
    private const double LevelSmoothing = 20;

    private readonly int[] _allowed = [.. Enumerable.Range(0, directions.Length).Where(input => directions[input] is not null)];

    /// <summary>
    /// Whether a split must keep its children in order: 1 or -1 if so. One that only parts missing from known values need not.
    /// </summary>
    public int DirectionOf(int input, int lastBin) => lastBin < binning.Edges[input].Length ? directions[input] ?? 0 : 0;

    [MethodImpl(Lanes.Inline)]
    public double Step(long sum, StepBounds bounds) =>
        double.ClampNative(-units.Gradient(sum) / (units.Hessian(sum) + settings.L2), bounds.Low, bounds.High);

    /// <summary>Tries a random share of the inputs, and the others too if none of those gives a split.</summary>
    [MethodImpl(Lanes.Hot)]
    public SplitChoice Find(long[] histogram, long sum, StepBounds bounds, double leastHessian, CounterRng draws, double dispersion = 1)
    {
        int[] inputs = [.. _allowed];
        int share = (int)Math.Ceiling(settings.InputShare * inputs.Length);
        if (share < inputs.Length)
        {
            draws.Shuffle<int>(inputs);
        }

        var node = new Node(sum, bounds, leastHessian, Score(sum, bounds), dispersion);
        var best = new SplitChoice(dispersion * settings.LeastGain, -1, 0);
        for (int i = 0; i < inputs.Length && (i < share || best.Input < 0); i++)
        {
            int input = inputs[i];
            if (i < share && binning.Inputs[input].IsManyValued && draws.Uniform() >= settings.ManyValuedShare)
            {
                continue;
            }

            ReadOnlySpan<long> bins = histogram.AsSpan(binning.Offset(input), binning.Bins(input));
            if (binning.Inputs[input].Kind == InputKind.Category)
            {
                SearchLevels(input, bins, node, ref best);
                continue;
            }

            int known = binning.MissingBin(input);
            SearchThresholds(input, bins[..known], 0, node, ref best);
            if (bins.Length > known && bins[known] != 0)
            {
                SearchThresholds(input, bins[..(known - 1)], bins[known], node, ref best);
            }
        }

        return best.Input < 0 ? default : best;
    }

    // Twice the fall in the loss from the best step within the bounds.
    [MethodImpl(Lanes.Inline)]
    private double Score(long sum, StepBounds bounds)
    {
        double step = Step(sum, bounds);
        return -step * ((2 * units.Gradient(sum)) + ((units.Hessian(sum) + settings.L2) * step));
    }

    [MethodImpl(Lanes.Hot)]
    private void SearchThresholds(int input, ReadOnlySpan<long> bins, long missing, in Node node, ref SplitChoice best)
    {
        // The loop screens in whole units and without dividing. Bounds can only lower a gain, so it passes every split that could win.
        double toScore = units.GradientUnit * units.GradientUnit / units.HessianUnit, l2 = settings.L2 / units.HessianUnit;
        double toBeat = (best.Gain + node.Score) / toScore, least = (node.LeastHessian / units.HessianUnit) + l2;
        double gradient = node.Sum >> 32, hessian = (node.Sum & uint.MaxValue) + (2 * l2);
        long left = missing;
        for (int bin = 0; bin < bins.Length; bin++)
        {
            left += bins[bin];
            double leftGradient = left >> 32, leftHessian = (left & uint.MaxValue) + l2;
            double rightGradient = gradient - leftGradient, rightHessian = hessian - leftHessian;
            double scaledScore = (leftGradient * leftGradient * rightHessian) + (rightGradient * rightGradient * leftHessian);
            if (scaledScore > toBeat * leftHessian * rightHessian
                && leftHessian >= least && rightHessian >= least
                && Gain(left, node, DirectionOf(input, bin)) is var gain && gain > best.Gain)
            {
                best = new SplitChoice(gain, input, left, bin, MissingGoesLeft: missing != 0);
                toBeat = (gain + node.Score) / toScore;
            }
        }
    }

    // The best set is a run from one end of the levels in the order of their mean gradients (Fisher, 1958). Level 0 stays right.
    [MethodImpl(Lanes.Hot)]
    private void SearchLevels(int input, ReadOnlySpan<long> bins, in Node node, ref SplitChoice best)
    {
        Span<int> levels = stackalloc int[bins.Length];
        Span<double> means = stackalloc double[bins.Length];
        double mean = units.Gradient(node.Sum) / (units.Hessian(node.Sum) + settings.L2);
        int count = 0;
        for (int level = 1; level < bins.Length; level++)
        {
            double hessian = units.Hessian(bins[level]);
            if (hessian >= node.LeastHessian / 2)
            {
                (levels[count], means[count++]) = (level, (units.Gradient(bins[level]) - (mean * hessian)) / (hessian + LevelSmoothing));
            }
        }

        levels = levels[..count];
        means[..count].Sort(levels);
        double noise = settings.LevelPenalty * node.Dispersion * GainOfANoisyLevel * Math.Max(count - 2, 0);
        for (int end = 0; end < 2; end++, levels.Reverse())
        {
            long left = 0;
            BinSet set = default;
            for (int taken = 1; taken <= count; taken++)
            {
                left += bins[levels[taken - 1]];
                set.Add(levels[taken - 1]);
                if (Math.Min(units.Hessian(left), units.Hessian(node.Sum - left)) >= node.LeastHessian
                    && Gain(left, node, 0) is var gain && gain > best.Gain)
                {
                    // The power is dear, and is at least its base.
                    double share = Math.Min(taken, count - 0.5) / count, balance = 4 * share * (1 - share);
                    gain -= noise * (gain - (noise * balance) > best.Gain ? Math.Pow(balance, PowerOfBalance) : balance);
                    best = gain > best.Gain ? new SplitChoice(gain, input, left) { Levels = set } : best;
                }
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private double Gain(long left, in Node node, int direction) =>
        direction != 0 && direction * (Step(node.Sum - left, node.Bounds) - Step(left, node.Bounds)) <= 0
            ? 0
            : Score(left, node.Bounds) + Score(node.Sum - left, node.Bounds) - node.Score;

    private readonly record struct Node(long Sum, StepBounds Bounds, double LeastHessian, double Score, double Dispersion);
}
