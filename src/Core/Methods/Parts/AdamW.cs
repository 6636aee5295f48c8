using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Parts;

/// <summary>How a subgradient becomes a step.</summary>
internal enum Optimizer
{
    Sgd,
    AdamW,
}

/// <summary>
/// x ← (1 − αw)·x − α·m̂/(√v̂ + ε), where m̂ and v̂ are running means of g and g², corrected for their start at zero
/// (Loshchilov and Hutter, 2019). The constants are PyTorch's defaults.
/// </summary>
internal sealed class AdamW(int dimension, double weightDecay) : ICheckpointable
{
    private const double MeanDecay = 0.9;
    private const double Epsilon = 1e-8;

    private readonly double[] _mean = new double[dimension];
    private readonly double[] _square = new double[dimension];
    private long _moves;

    public double SquareDecay { get; init; } = 0.999;

    /// <summary>False to add ε to √v before its correction, as in the quicker form that Kingma and Ba give.</summary>
    public bool CorrectsEpsilon { get; init; } = true;

    /// <summary>The settings <c>optimizer</c> and <c>weight_decay</c>. Null for plain subgradient steps.</summary>
    public static AdamW? Read(MethodSettings settings, int dimension)
    {
        Optimizer optimizer = settings.Choice("optimizer", Optimizer.Sgd);
        double weightDecay = settings.NonNegative("weight_decay", 0);
        if (optimizer == Optimizer.AdamW)
        {
            return new AdamW(dimension, weightDecay);
        }

        return weightDecay == 0 ? null : throw new InputException("The setting 'weight_decay' needs 'optimizer: adamw'.");
    }

    [MethodImpl(Lanes.Hot)]
    public void Move(Span<double> x, ReadOnlySpan<double> gradient, double size)
    {
        _moves++;
        double root = Math.Sqrt(1 - Math.Pow(SquareDecay, _moves));
        double factor = size * root / (1 - Math.Pow(MeanDecay, _moves)), keep = 1 - (size * weightDecay);
        double floor = CorrectsEpsilon ? Epsilon * root : Epsilon;
        Vectors.Blend(MeanDecay, _mean, 1 - MeanDecay, gradient);
        int i = 0;
        for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            var g = new Vector<double>(gradient[i..]);
            Vector<double> square = (new Vector<double>(_square, i) * SquareDecay) + (g * g * (1 - SquareDecay));
            square.CopyTo(_square, i);
            Vector<double> move = new Vector<double>(_mean, i) * factor / (Vector.SquareRoot(square) + new Vector<double>(floor));
            ((new Vector<double>(x[i..]) * keep) - move).CopyTo(x[i..]);
        }

        for (; i < x.Length; i++)
        {
            _square[i] = (_square[i] * SquareDecay) + (gradient[i] * gradient[i] * (1 - SquareDecay));
            x[i] = (x[i] * keep) - (_mean[i] * factor / (Math.Sqrt(_square[i]) + floor));
        }
    }

    public void SaveOrLoad(Archive archive)
    {
        _moves = archive.Value("moves", _moves);
        archive.InPlace("mean", _mean);
        archive.InPlace("square", _square);
    }
}
