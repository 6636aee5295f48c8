using DistOpt.Core.Kernels;

namespace DistOpt.Experiments.Problems;

/// <summary>s꜀ = cos(image's code, class c's code)/τ, and its derivatives.</summary>
internal sealed class TwoTowers
{
    private const double LeastNorm = 1e-12;

    private readonly double[][] _classes;
    private readonly double[] _classNorms;
    private readonly double[] _image;
    private readonly double[] _cosines;
    private double _imageNorm;

    public TwoTowers(ReadOnlySpan<double> table, int width)
    {
        _classes = [.. table.ToArray().Chunk(width)];
        _classNorms = Array.ConvertAll(_classes, Normalise);
        (_image, _cosines) = (new double[width], new double[_classes.Length]);
    }

    public double[] Compare(ReadOnlySpan<float> code)
    {
        for (int i = 0; i < _image.Length; i++)
        {
            _image[i] = code[i];
        }

        _imageNorm = Normalise(_image);
        for (int c = 0; c < _classes.Length; c++)
        {
            _cosines[c] = Vectors.Dot(_image, _classes[c]);
        }

        return Array.ConvertAll(_cosines, cosine => cosine / TwoTowerShard.Temperature);
    }

    /// <summary>Adds the gradient of Σ꜀ slopes꜀·s꜀ for the image last compared, using ∂cos/∂a = (b̂ − cos·â)/‖a‖.</summary>
    public void Backward(double[] slopes, Span<float> code, Span<double> table)
    {
        for (int c = 0; c < _classes.Length; c++)
        {
            double slope = slopes[c] / TwoTowerShard.Temperature, toImage = slope / _imageNorm, toClass = slope / _classNorms[c];
            for (int i = 0; i < _image.Length; i++)
            {
                code[i] += (float)(toImage * (_classes[c][i] - (_cosines[c] * _image[i])));
                table[(c * _image.Length) + i] += toClass * (_image[i] - (_cosines[c] * _classes[c][i]));
            }
        }
    }

    private static double Normalise(double[] code)
    {
        double norm = Math.Max(Vectors.Norm(code), LeastNorm);
        Vectors.Blend(1 / norm, code, 0, code);
        return norm;
    }
}
