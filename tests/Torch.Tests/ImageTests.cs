using DistOpt.Core;
using DistOpt.Data.Features;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;

namespace DistOpt.Torch.Tests;

/// <summary>Images that Pillow wrote, and beside each sound one Pillow's own reading of it.</summary>
public sealed class PillowImages : IDisposable
{
    private Task? _written;

    public Scratch Folder { get; } = new();

    public Task WriteAsync() => _written ??= PyTorch.RunAsync(Folder.Root, """
        picture = Image.fromarray(np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)).resize((90, 61), Image.BICUBIC)
        for name, mode in [("grey.png", "L"), ("colour.png", "RGB"), ("palette.png", "P"), ("alpha.png", "RGBA"), ("grey.jpg", "L")]:
            picture.convert(mode).save(name)
        picture.save("colour.jpg", progressive=True)
        for name in os.listdir():
            for channels, mode in [(1, "L"), (3, "RGB")]:
                for height, width in [(61, 90), (16, 24), (100, 100)]:
                    pixels = np.atleast_3d(Image.open(name).convert(mode).resize((width, height), Image.BILINEAR))
                    pixels.transpose(2, 0, 1).tofile(f"{name}.{channels}.{height}")
        png, jpeg = open("colour.png", "rb").read(), open("grey.jpg", "rb").read()
        flipped = png[:200] + bytes([png[200] ^ 1]) + png[201:]
        for name, contents in [("cut.png", png[:-40]), ("cut.jpg", jpeg[:-40]), ("flipped.png", flipped), ("empty.png", b"")]:
            open(name, "wb").write(contents)
        picture.save("other.gif")
        Image.new("1", (9000, 9000)).save("huge.png")
        """);

    public void Dispose() => Folder.Dispose();
}

public sealed class ImageTests(PillowImages images) : IClassFixture<PillowImages>
{
    [Theory]
    [InlineData("grey.png")]
    [InlineData("colour.png")]
    [InlineData("palette.png")]
    [InlineData("alpha.png")]
    [InlineData("grey.jpg")]
    [InlineData("colour.jpg")]
    public async Task Pixels_are_Pillow_s_in_every_shape(string name)
    {
        await images.WriteAsync();
        foreach (ImageShape shape in (ImageShape[])[new(1, 61, 90), new(3, 61, 90), new(1, 16, 24), new(3, 16, 24), new(3, 100, 100)])
        {
            byte[] expected = File.ReadAllBytes(images.Folder[$"{name}.{shape.Channels}.{shape.Height}"]);

            float[] found = Assert.Single(Encode(shape, name));

            Assert.Equal(expected.Length, found.Length);
            Assert.InRange(found.Zip(expected, (ours, theirs) => Math.Abs((ours * 255) - theirs)).Max(), 0, 3.01);
        }
    }

    [Theory]
    [InlineData("absent.png", "does not exist")]
    [InlineData("cut.png", "is damaged or cut short")]
    [InlineData("cut.jpg", "is damaged or cut short")]
    [InlineData("flipped.png", "is damaged or cut short")]
    [InlineData("empty.png", "is empty")]
    [InlineData("other.gif", "is not a PNG or JPEG")]
    [InlineData("huge.png", "9000 × 9000 pixels")]
    [InlineData("", "names no image")]
    public async Task A_bad_image_is_an_error_that_names_its_row(string name, string problem)
    {
        await images.WriteAsync();

        string message = Assert.Throws<InputException>(() => Encode(new(1, 8, 8), "grey.png", name, "cut.png")).Message;

        Assert.Contains("line 3, column 'path'", message);
        Assert.Contains(problem, message);
    }

    [Fact]
    public async Task Large_images_come_a_few_at_a_time_and_in_order()
    {
        await images.WriteAsync();

        List<float[]> chunks = Encode(new(1, 1024, 1024), "grey.png", "palette.png", "palette.png", "grey.png", "grey.png");

        Assert.Equal([2, 2, 1], chunks.Select(chunk => chunk.Length >> 20));
        Assert.True(chunks[0].AsSpan(..(1 << 20)).SequenceEqual(chunks[2]) && !chunks[1].AsSpan(..(1 << 20)).SequenceEqual(chunks[2]));
    }

    [Fact]
    public async Task A_program_reads_the_values_that_a_job_does()
    {
        PyTorch.RequireLibTorch();
        await images.WriteAsync();

        TorchSharp.torch.Tensor batch = TorchImages.Read([images.Folder["grey.jpg"], images.Folder["colour.png"]], 3, 16, 24);

        Assert.Equal(Encode(new(3, 16, 24), "grey.jpg", "colour.png")[0], batch.data<float>().ToArray(), (a, b) => Math.Abs(a - b) < 1e-6);
        Assert.Contains(
            "absent.png' does not exist", Assert.Throws<InputException>(() => TorchImages.Read(["absent.png"], 1, 8, 8)).Message);
    }

    private List<float[]> Encode(ImageShape shape, params string[] names)
    {
        string table = images.Folder.Write("table.csv", "path,label\n" + string.Concat(names.Select(name => $"{name},1\n")));
        var encoder = new FeatureEncoder(new ImageColumn("path", shape), ReadHints.None);
        var source = TableSource.FromFiles([table], ReadOptions.Detect);
        return [.. encoder.Encode(source, new List<Warning>()).Select(rows => rows.Dense.ToArray())];
    }
}
