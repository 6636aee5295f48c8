using DistOpt.Core;
using DistOpt.Data.Images;

namespace DistOpt.Torch;

/// <summary>Reads images for a <see cref="TorchProblem"/>, exactly as a job's <c>data.image</c> does.</summary>
public static class TorchImages
{
    /// <summary>A tensor of shape [images, channels, height, width] in main memory, with values from 0 to 1.</summary>
    /// <param name="paths">PNG or JPEG files of any size.</param>
    /// <param name="channels">1 for grey or 3 for colour.</param>
    /// <param name="height">The height to resize to, at most 2,048.</param>
    /// <param name="width">The width to resize to, at most 2,048.</param>
    /// <exception cref="InputException">A file is missing or damaged.</exception>
    public static Tensor Read(IEnumerable<string> paths, int channels, int height, int width)
    {
        ArgumentNullException.ThrowIfNull(paths);
        LibTorch.Require();
        var shape = new ImageShape(channels, height, width);
        if (!shape.IsValid)
        {
            throw new InputException($"Images have 1 or 3 channels, and from 1 to {ImageShape.LongestSide} pixels a side.");
        }

        string[] files = [.. paths];
        byte[] values = new byte[checked(files.Length * shape.Values)];
        ParallelLoop.For(files.Length, i =>
        {
            try
            {
                ImageFile.Open(files[i]).Decode(shape, values.AsSpan(i * shape.Values, shape.Values));
            }
            catch (Exception failure) when (ImageFile.Explain(failure) is { } problem)
            {
                throw new InputException($"The image '{MessageText.Printable(files[i])}' {problem}.", failure);
            }
        });
        using Tensor bytes = tensor(values, [files.Length, channels, height, width]);
        return bytes.to_type(ScalarType.Float32).div_(byte.MaxValue);
    }
}
