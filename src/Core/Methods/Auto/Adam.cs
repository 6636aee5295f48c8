using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Shards;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Auto;

/// <summary>The step of a perceptron: x ← x − α·m̂/(√v̂ + ε), with running means m of g and v of g² (Kingma and Ba, 2015).</summary>
internal sealed class Adam(Architecture architecture) : StepRule
{
    private const double Size = 0.005;
    private const double MeanDecay = 0.9;
    private const double SquareDecay = 0.99;
    private const double Epsilon = 1e-8;

    private readonly double[] _mean = new double[architecture.Parameters];
    private readonly double[] _square = new double[architecture.Parameters];
    private long _moves;

    /// <summary>A feature that was never seen to vary, such as the one for unseen categories, starts with zero weights.</summary>
    public override void Prepare(FeatureMoments moments, Span<double> x)
    {
        for (int i = 0; i < architecture.Features; i++)
        {
            if (moments.Covariance(i, i) <= 0)
            {
                x[architecture.WeightsOf(i)].Clear();
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Move(Span<double> x, Span<double> gradient, double stepScale)
    {
        _moves++;
        double size = Size * stepScale * Math.Sqrt(1 - Math.Pow(SquareDecay, _moves)) / (1 - Math.Pow(MeanDecay, _moves));
        Vectors.Blend(MeanDecay, _mean, 1 - MeanDecay, gradient);
        int i = 0;
        for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            Vector<double> g = Vector.LoadUnsafe(in gradient[i]);
            Vector<double> square = (new Vector<double>(_square, i) * SquareDecay) + (g * g * (1 - SquareDecay));
            square.CopyTo(_square, i);
            Vector<double> move = new Vector<double>(_mean, i) * size / (Vector.SquareRoot(square) + new Vector<double>(Epsilon));
            (Vector.LoadUnsafe(in x[i]) - move).StoreUnsafe(ref x[i]);
        }

        for (; i < x.Length; i++)
        {
            _square[i] = (_square[i] * SquareDecay) + (gradient[i] * gradient[i] * (1 - SquareDecay));
            x[i] -= _mean[i] * size / (Math.Sqrt(_square[i]) + Epsilon);
        }
    }

    public override void SaveOrLoad(Archive archive)
    {
        _moves = archive.Value("moves", _moves);
        archive.InPlace("mean", _mean);
        archive.InPlace("square", _square);
    }
}
