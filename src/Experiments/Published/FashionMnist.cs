using System.Buffers.Binary;
using System.IO.Compression;
using DistOpt.Core;
using static TorchSharp.torch;

namespace DistOpt.Experiments.Published;

/// <summary>Images of Fashion-MNIST (Xiao, Rasul and Vollgraf, 2017), and their labels.</summary>
/// <param name="Pixels">[images, 1, 28, 28], from 0 to 1.</param>
/// <param name="Labels">From 0 to 9.</param>
internal sealed record FashionMnist(Tensor Pixels, int[] Labels)
{
    public const int Classes = 10;
    public const int Side = 28;

    private const int MostImages = 60_000;

    /// <summary>The training images and labels, then the test ones.</summary>
    public static string[] Files { get; } =
        ["train-images-idx3-ubyte.gz", "train-labels-idx1-ubyte.gz", "t10k-images-idx3-ubyte.gz", "t10k-labels-idx1-ubyte.gz"];

    /// <summary>The first images of each class, in the file's order.</summary>
    /// <param name="imagePath">The images.</param>
    /// <param name="labelPath">Their labels.</param>
    /// <param name="most">For a class, how many of its images to keep.</param>
    public static FashionMnist Read(string imagePath, string labelPath, Func<int, int> most)
    {
        byte[] pixels = ReadIdx(imagePath, dimensions: 3, Side * Side), labels = ReadIdx(labelPath, dimensions: 1, 1);
        if (pixels.Length != labels.Length * Side * Side || labels.Distinct().Count() != Classes || labels.Max() >= Classes)
        {
            throw NotAsPublished(labelPath);
        }

        int[] seen = new int[Classes];
        int[] kept = [.. Enumerable.Range(0, labels.Length).Where(image => seen[labels[image]]++ < most(labels[image]))];
        float[] values = [.. kept.SelectMany(image => pixels.Skip(image * Side * Side).Take(Side * Side)).Select(value => value / 255f)];
        return new FashionMnist(tensor(values, [kept.Length, 1, Side, Side]), Array.ConvertAll(kept, image => (int)labels[image]));
    }

    // An IDX file of bytes: 0, 0, 8, the number of dimensions, each one's length in four bytes, then the values.
    private static byte[] ReadIdx(string path, byte dimensions, int valuesPerItem)
    {
        try
        {
            using var file = new GZipStream(File.OpenRead(path), CompressionMode.Decompress);
            byte[] header = new byte[4 + (4 * dimensions)];
            file.ReadExactly(header);
            int items = BinaryPrimitives.ReadInt32BigEndian(header.AsSpan(4));
            byte[] values = header is [0, 0, 8, byte found, ..] && found == dimensions && items is > 0 and <= MostImages
                ? new byte[items * valuesPerItem]
                : throw NotAsPublished(path);
            file.ReadExactly(values);
            return values;
        }
        catch (Exception failure) when (failure is InvalidDataException or EndOfStreamException)
        {
            throw NotAsPublished(path);
        }
    }

    private static InputException NotAsPublished(string path) =>
        new($"{MessageText.Printable(path)} is damaged, or is not Fashion-MNIST's. Use the files as they were published.");
}
