using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Shards;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Auto;

/// <summary>
/// The step of a linear model: heavy-ball momentum as if the features were centred and whitened, divided by the running
/// root mean square of the gradient's norm there. With mean μ, covariance C and P = (C + εI)⁻¹, the direction is
/// d_w = P·(g_w − μ·g_b) and d_b = g_b − ⟨μ, d_w⟩. Only the step is transformed, so sparse rows stay sparse.
/// </summary>
/// <param name="architecture">The model.</param>
/// <param name="curvatureOf">What regularisation adds to the objective's curvature in a feature's weight. It is added to ε.</param>
internal sealed class WhitenedMomentum(Architecture architecture, Func<int, double> curvatureOf) : StepRule
{
    private const double Size = 0.6;
    private const double Momentum = 0.8;
    private const double NormDecay = 0.95;
    private const double Ridge = 0.01;

    // The log loss's Hessian is the covariance times the mean of σ′, which is about this.
    private const double TypicalSlope = 0.15;

    private const int ProjectionSweeps = 20;

    private readonly int _features = architecture.Features;
    private readonly int _outputs = architecture.Outputs;
    private readonly double[] _column = new double[architecture.Outputs == 1 ? 0 : architecture.Features + 1];
    private readonly double[] _centred = new double[architecture.Features];
    private readonly double[] _velocity = new double[architecture.Parameters];
    private double[] _mean = [];

    // P row by row, or its diagonal alone.
    private double[] _inverse = [];
    private double _meanSquare;

    [MethodImpl(Lanes.Hot)]
    public override void Prepare(FeatureMoments moments, Span<double> x)
    {
        int n = _features;
        _mean = new double[n];
        _inverse = new double[moments.HasCovariance ? n * n : n];
        for (int i = 0; i < n; i++)
        {
            _mean[i] = moments.Mean(i);
            double ridge = Ridge + (curvatureOf(i) / TypicalSlope);
            if (!moments.HasCovariance)
            {
                _inverse[i] = 1 / (Math.Max(moments.Covariance(i, i), 0) + ridge);
                continue;
            }

            for (int j = 0; j < n; j++)
            {
                _inverse[(i * n) + j] = moments.Covariance(i, j) + (i == j ? ridge : 0);
            }
        }

        if (moments.HasCovariance)
        {
            Invert(_inverse, n);
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Move(Span<double> x, Span<double> gradient, double stepScale)
    {
        double square = 0;
        for (int k = 0; k < _outputs; k++)
        {
            for (int i = 0; i < _column.Length; i++)
            {
                _column[i] = gradient[(i * _outputs) + k];
            }

            square += Whiten(_outputs == 1 ? gradient : _column);
            for (int i = 0; i < _column.Length; i++)
            {
                gradient[(i * _outputs) + k] = _column[i];
            }
        }

        _meanSquare = _meanSquare == 0 ? square : (NormDecay * _meanSquare) + ((1 - NormDecay) * square);
        Vectors.Blend(Momentum, _velocity, (1 - Momentum) / (Math.Sqrt(_meanSquare) + 1e-12), gradient);
        Vectors.Blend(1, x, -Size * stepScale * Math.Sqrt(_outputs), _velocity);
    }

    // Hildreth's method: the projection is x + P·Σ λᵢ·signᵢ·eᵢ with λ ≥ 0, and each λᵢ is adjusted in turn. Signs are for one output.
    public override void Project(Span<double> x, IReadOnlyDictionary<int, int> signs)
    {
        int n = _features;
        double[] multipliers = new double[signs.Count];
        for (int sweep = 0, moved = signs.Count; sweep < ProjectionSweeps && moved > 0; sweep++)
        {
            moved = 0;
            foreach ((int k, (int i, int sign)) in signs.Index())
            {
                ReadOnlySpan<double> column = _inverse.Length == n ? _inverse.AsSpan(i, 1) : _inverse.AsSpan(i * n, n);
                int first = _inverse.Length == n ? i : 0;
                double change = Math.Max(-multipliers[k], -sign * x[i] / column[i - first]);
                multipliers[k] += change;
                moved += Math.Abs(change) > 1e-12 ? 1 : 0;
                Vectors.Blend(1, x.Slice(first, column.Length), sign * change, column);
                x[n] -= sign * change * Vectors.Dot(column, _mean.AsSpan(first));
            }
        }

        base.Project(x, signs);
    }

    public override void SaveOrLoad(Archive archive)
    {
        _mean = archive.Values("mean", _mean);
        _inverse = archive.Values("inverse", _inverse);
        _meanSquare = archive.Value("meanSquare", _meanSquare);
        archive.InPlace("velocity", _velocity);
    }

    // Gauss-Jordan in place. The ridge keeps the matrix positive definite, so no pivoting is needed.
    [MethodImpl(Lanes.Hot)]
    private static void Invert(double[] matrix, int n)
    {
        for (int p = 0; p < n; p++)
        {
            Span<double> pivotRow = matrix.AsSpan(p * n, n);
            double scale = 1 / Math.Max(pivotRow[p], 1e-6);
            pivotRow[p] = 1;
            Vectors.Blend(scale, pivotRow, 0, pivotRow);
            for (int i = 0; i < n; i++)
            {
                if (i != p)
                {
                    double factor = matrix[(i * n) + p];
                    matrix[(i * n) + p] = 0;
                    Vectors.Blend(1, matrix.AsSpan(i * n, n), -factor, pivotRow);
                }
            }
        }
    }

    // Replaces one output's gradient by its direction, and returns the squared norm in the whitened coordinates.
    [MethodImpl(Lanes.Hot)]
    private double Whiten(Span<double> gradient)
    {
        int n = _features;
        double bias = gradient[n];
        gradient[..n].CopyTo(_centred);
        Vectors.Blend(1, _centred, -bias, _mean);
        for (int i = 0; i < n; i++)
        {
            gradient[i] = _inverse.Length == n ? _inverse[i] * _centred[i] : Vectors.Dot(_centred, _inverse.AsSpan(i * n));
        }

        gradient[n] = bias - Vectors.Dot(_mean, gradient);
        return Math.Max(Vectors.Dot(_centred, gradient), 0) + (bias * bias);
    }
}
