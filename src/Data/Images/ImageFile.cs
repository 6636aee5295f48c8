using System.Buffers.Binary;
using System.IO.Hashing;
using StbImageSharp;

namespace DistOpt.Data.Images;

/// <summary>A PNG or JPEG file, checked but not yet decoded. An <see cref="InvalidDataException"/> says what is wrong with one.</summary>
internal sealed class ImageFile
{
    private const int MostBytes = 256 << 20;
    private const int MostPixels = 64_000_000;

    private readonly byte[] _bytes;

    private ImageFile(byte[] bytes, ImageShape shape)
    {
        _bytes = bytes;
        Shape = shape;
    }

    /// <summary>The image's own shape, without any alpha channel.</summary>
    public ImageShape Shape { get; }

    private static ReadOnlySpan<byte> PngMark => [0x89, (byte)'P', (byte)'N', (byte)'G', 0x0D, 0x0A, 0x1A, 0x0A];

    public static ImageFile Open(string path)
    {
        // The length comes first: a device or a pipe has none, and opening it could wait for ever.
        byte[] bytes = new FileInfo(path).ResolveLinkTarget(returnFinalTarget: true) is FileInfo target ? Read(target) : Read(new(path));
        bool isWhole = bytes.AsSpan().StartsWith(PngMark) ? IsWholePng(bytes)
            : bytes is [0xFF, 0xD8, ..] ? IsWholeJpeg(bytes)
            : throw new InvalidDataException("is not a PNG or JPEG file");
        if (!isWhole || Guard(() => ImageInfo.FromStream(new MemoryStream(bytes))) is not { Width: > 0, Height: > 0 } header)
        {
            throw Damaged();
        }

        int channels = header.ColorComponents < ColorComponents.RedGreenBlue ? 1 : 3;
        return (long)header.Width * header.Height <= MostPixels
            ? new ImageFile(bytes, new ImageShape(channels, header.Height, header.Width))
            : throw new InvalidDataException($"has {header.Width} × {header.Height} pixels, and the limit is 64 million");
    }

    /// <summary>What a failure to open or decode says of the file, to follow its name; null for any other failure.</summary>
    public static string? Explain(Exception failure) => failure switch
    {
        InvalidDataException => failure.Message,
        FileNotFoundException or DirectoryNotFoundException => "does not exist",
        IOException or UnauthorizedAccessException or ArgumentException => "cannot be read",
        _ => null,
    };

    /// <summary>Writes the image's values in the shape that is wanted.</summary>
    public void Decode(ImageShape wanted, Span<byte> values)
    {
        ColorComponents components = wanted.Channels == 1 ? ColorComponents.Grey : ColorComponents.RedGreenBlue;
        ImageResult image = Guard(() => ImageResult.FromMemory(_bytes, components));
        Resampling.Resize(image.Data, new ImageShape(wanted.Channels, image.Height, image.Width), values, wanted);
    }

    private static byte[] Read(FileInfo file) => file.Length switch
    {
        0 => throw new InvalidDataException("is empty"),
        > MostBytes => throw new InvalidDataException($"is larger than {MostBytes >> 20} MB, which is the limit"),
        _ => File.ReadAllBytes(file.FullName),
    };

    // The decoder checks no checksum, and would give wrong pixels for a chunk that is damaged.
    private static bool IsWholePng(ReadOnlySpan<byte> file)
    {
        const int Frame = 12;
        for (ReadOnlySpan<byte> rest = file[PngMark.Length..]; rest.Length >= Frame;)
        {
            uint length = BinaryPrimitives.ReadUInt32BigEndian(rest);
            if (length > rest.Length - Frame)
            {
                return false;
            }

            ReadOnlySpan<byte> chunk = rest.Slice(4, 4 + (int)length);
            if (Crc32.HashToUInt32(chunk) != BinaryPrimitives.ReadUInt32BigEndian(rest[(8 + (int)length)..]))
            {
                return false;
            }

            if (chunk.StartsWith("IEND"u8))
            {
                return true;
            }

            rest = rest[(Frame + (int)length)..];
        }

        return false;
    }

    // The decoder would fill a cut file's missing rows with grey. A thumbnail has an end marker too, so segments are skipped by length.
    private static bool IsWholeJpeg(ReadOnlySpan<byte> file)
    {
        const byte StartOfScan = 0xDA;
        for (int at = 2; at + 4 <= file.Length;)
        {
            if (file[at] != 0xFF || file[at + 1] == 0xFF)
            {
                at++;
            }
            else if (file[at + 1] == StartOfScan)
            {
                return file[at..].IndexOf([(byte)0xFF, (byte)0xD9]) >= 0;
            }
            else
            {
                at += 2 + BinaryPrimitives.ReadUInt16BigEndian(file[(at + 2)..]);
            }
        }

        return false;
    }

    private static T Guard<T>(Func<T> decode)
    {
        try
        {
            return decode();
        }
        catch (Exception failure) when (failure is not OutOfMemoryException)
        {
            throw Damaged();
        }
    }

    private static InvalidDataException Damaged() => new("is damaged or cut short");
}
