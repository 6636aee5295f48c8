namespace DistOpt.Data.Images;

/// <summary>
/// Bilinear resizing. When an image shrinks, the triangular filter widens with it, so that every source pixel counts. That is also
/// what Pillow's BILINEAR and torchvision's Resize do.
/// </summary>
internal static class Resampling
{
    /// <summary>From pixels with their channels interleaved to one plane for each channel.</summary>
    public static void Resize(ReadOnlySpan<byte> source, ImageShape from, Span<byte> target, ImageShape to)
    {
        (int First, float[] Weights)[] columns = Filters(from.Width, to.Width), rows = Filters(from.Height, to.Height);
        int stride = from.Width * from.Channels;
        float[] line = new float[stride];
        for (int y = 0; y < to.Height; y++)
        {
            Array.Clear(line);
            for (int tap = 0; tap < rows[y].Weights.Length; tap++)
            {
                float weight = rows[y].Weights[tap];
                ReadOnlySpan<byte> sourceRow = source.Slice((rows[y].First + tap) * stride, stride);
                for (int i = 0; i < line.Length; i++)
                {
                    line[i] += weight * sourceRow[i];
                }
            }

            for (int channel = 0; channel < to.Channels; channel++)
            {
                Span<byte> targetRow = target.Slice(((channel * to.Height) + y) * to.Width, to.Width);
                for (int x = 0; x < targetRow.Length; x++)
                {
                    (int first, float[] weights) = columns[x];
                    float value = 0;
                    for (int tap = 0; tap < weights.Length; tap++)
                    {
                        value += weights[tap] * line[((first + tap) * from.Channels) + channel];
                    }

                    targetRow[x] = (byte)Math.Min(value + 0.5f, byte.MaxValue);
                }
            }
        }
    }

    // For each target pixel along one axis: the first source pixel under its filter, and the weights from there on.
    private static (int First, float[] Weights)[] Filters(int from, int to)
    {
        double scale = (double)from / to, radius = Math.Max(scale, 1);
        return [.. Enumerable.Range(0, to).Select(pixel =>
        {
            double center = (pixel + 0.5) * scale;
            int first = Math.Max((int)(center - radius + 0.5), 0), end = Math.Min((int)(center + radius + 0.5), from);
            double[] heights =
                [.. Enumerable.Range(first, end - first).Select(i => Math.Max(1 - (Math.Abs(i + 0.5 - center) / radius), 0))];
            double total = heights.Sum();
            return (first, Array.ConvertAll(heights, height => (float)(height / total)));
        })];
    }
}
