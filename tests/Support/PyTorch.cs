using System.Runtime.InteropServices;
using Xunit;

namespace DistOpt.Support;

/// <summary>
/// What the tests of torch models need: libtorch, and Debian's PyTorch and Fashion-MNIST. <c>./test --all</c> installs them. Without
/// one a test is skipped, saying why, or fails where <c>DISTOPT_REQUIRE_TORCH</c> is set, as it is in CI.
/// </summary>
public static class PyTorch
{
    private const string Python = "/usr/bin/python3";
    private const string FashionFolder = "/usr/share/datasets/fashion-mnist";

    private const string Preamble = """
        import csv, gzip, json, os, struct, sys
        import numpy as np, torch
        from PIL import Image
        from torch import nn
        os.chdir(sys.argv[1])
        torch.set_num_threads(1)
        torch.manual_seed(0)

        """;

    public static string FashionMnist
    {
        get
        {
            Require(Directory.Exists(FashionFolder), "Debian's dataset-fashion-mnist");
            return FashionFolder;
        }
    }

    public static void RequireLibTorch() =>
        Require(NativeLibrary.TryLoad("libtorch_cpu.so", out _), "libtorch on LD_LIBRARY_PATH, from .ci/libtorch");

    /// <summary>Runs Python in a folder, with torch, nn, np and Image imported, and gives what it printed. It must succeed.</summary>
    public static async Task<string> RunAsync(string folder, string source)
    {
        Require(Directory.Exists("/usr/lib/python3/dist-packages/torchvision"), "Debian's python3-torchvision");

        // Debian's PyTorch has a libtorch of its own.
        using var python = new ToolProcess(
            Python, ["-I", "-c", Preamble + source, folder], new Dictionary<string, string?> { ["LD_LIBRARY_PATH"] = null });
        return (await python.WaitAsync()).Expect(0).Output;
    }

    /// <summary>
    /// Writes job.yaml, net.pt, and 1,200 images of three kinds of garment that are hard to tell apart, which images.csv names.
    /// Shirts are rare there, so a network without the requirement finds few of them.
    /// </summary>
    public static Task WriteGarmentsAsync(string folder)
    {
        RequireLibTorch();
        return RunAsync(folder, $$"""
            def read(name, offset):
                return np.frombuffer(gzip.open("{{FashionMnist}}/t10k-" + name + "-ubyte.gz").read(), np.uint8, offset=offset)
            images, labels = read("images-idx3", 16).reshape(-1, 28, 28), read("labels-idx1", 8)
            os.mkdir("images")
            with open("images.csv", "w") as table:
                print("path,label", file=table)
                for label, name, count in [(0, "t-shirt", 520), (2, "pullover", 520), (6, "shirt", 160)]:
                    for i in np.flatnonzero(labels == label)[:count]:
                        Image.fromarray(images[i]).save(f"images/{i}.png")
                        print(f"images/{i}.png,{name}", file=table)
            layers = [nn.Conv2d(1, 6, 4, 4), nn.BatchNorm2d(6), nn.ReLU(), nn.Dropout(0.2), nn.Flatten(), nn.Linear(294, 3)]
            torch.jit.script(nn.Sequential(*layers)).save("net.pt")
            open("job.yaml", "w").write('''
            data: {train: images.csv, label: label, image: path}
            model: {kind: torch, file: net.pt, batch: 64, learning_rate: 0.003}
            steps: 400
            require:
              - each(recall by label) >= 0.7
            ''')
            """);
    }

    private static void Require(bool isPresent, string what)
    {
        if (!isPresent)
        {
            string reason = $"This test needs {what}. ./test --all installs it on Debian for x86-64.";
            Assert.True(string.IsNullOrEmpty(Environment.GetEnvironmentVariable("DISTOPT_REQUIRE_TORCH")), reason);
            Assert.Skip(reason);
        }
    }
}
