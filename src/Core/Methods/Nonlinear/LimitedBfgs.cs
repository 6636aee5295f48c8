using DistOpt.Core.Kernels;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Nonlinear;

/// <summary>L-BFGS's two-loop recursion (Nocedal, 1980). With no memory it is the spectral step of Barzilai and Borwein.</summary>
internal sealed class LimitedBfgs(int dimension, int memory) : ICheckpointable
{
    private List<double[]> _steps = [];
    private List<double[]> _changes = [];
    private double _inverseCurvature;

    public bool IsEmpty => _inverseCurvature == 0;

    public void Clear()
    {
        _steps.Clear();
        _changes.Clear();
        _inverseCurvature = 0;
    }

    /// <summary>Takes in a step and the change that it made in the gradient.</summary>
    public void Update(double[] step, double[] change)
    {
        double curvature = Vectors.Dot(step, change);
        if (!(curvature > 1e-12 * Vectors.Norm(step) * Vectors.Norm(change)))
        {
            // The function is flat or concave this way, so a longer step is safe.
            _inverseCurvature *= 4;
            return;
        }

        _inverseCurvature = memory == 0 ? Vectors.Dot(step, step) / curvature : curvature / Vectors.Dot(change, change);
        _steps = [.. _steps.Append(step).TakeLast(memory)];
        _changes = [.. _changes.Append(change).TakeLast(memory)];
    }

    /// <summary>−H·gradient.</summary>
    /// <param name="gradient">The gradient.</param>
    /// <param name="firstLength">The step size to start with, while no curvature is known.</param>
    public double[] Direction(double[] gradient, double firstLength)
    {
        _inverseCurvature = IsEmpty ? firstLength : _inverseCurvature;
        double[] direction = Array.ConvertAll(gradient, slope => -slope), weights = new double[_steps.Count];
        for (int i = _steps.Count - 1; i >= 0; i--)
        {
            weights[i] = Vectors.Dot(_steps[i], direction) / Vectors.Dot(_steps[i], _changes[i]);
            Vectors.Blend(1, direction, -weights[i], _changes[i]);
        }

        direction = Array.ConvertAll(direction, value => value * _inverseCurvature);
        for (int i = 0; i < _steps.Count; i++)
        {
            Vectors.Blend(
                1, direction, weights[i] - (Vectors.Dot(_changes[i], direction) / Vectors.Dot(_steps[i], _changes[i])), _steps[i]);
        }

        return direction;
    }

    public void SaveOrLoad(Archive archive)
    {
        _inverseCurvature = archive.Value("inverseCurvature", _inverseCurvature);
        _steps = [.. archive.Values("steps", _steps.SelectMany(step => step).ToArray()).Chunk(dimension)];
        _changes = [.. archive.Values("changes", _changes.SelectMany(change => change).ToArray()).Chunk(dimension)];
    }
}
