using System.Formats.Tar;
using System.IO.Compression;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>Files that a released version wrote. They are never made again: a new format gets a new fixture.</summary>
internal static class Frozen
{
    public static string PathOf(string name) => Checkout.PathOf($"tests/Cluster.Tests/Fixtures/{name}");

    public static void Extract(string archive, string folder)
    {
        using var tar = new GZipStream(File.OpenRead(PathOf($"{archive}.tar.gz")), CompressionMode.Decompress);
        TarFile.ExtractToDirectory(tar, folder, overwriteFiles: false);
    }
}
