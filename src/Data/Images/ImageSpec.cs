namespace DistOpt.Data.Images;

/// <summary>The keys <c>data.image</c>, <c>data.image_size</c> and <c>data.image_channels</c>.</summary>
/// <param name="Column">The column that names the files.</param>
/// <param name="Size">The height and the width to resize to; null for those of the first image.</param>
/// <param name="Channels">1 for grey and 3 for colour; null for those of the first image.</param>
internal sealed record ImageSpec(string Column, (int Height, int Width)? Size, int? Channels);

/// <summary>The shape of an image as a network takes it: channel by channel, and row by row within each.</summary>
internal readonly record struct ImageShape(int Channels, int Height, int Width)
{
    /// <summary>The longest side that a network may take.</summary>
    public const int LongestSide = 2048;

    public int Values => Channels * Height * Width;

    public bool IsValid => this is { Channels: 1 or 3, Height: >= 1 and <= LongestSide, Width: >= 1 and <= LongestSide };
}
