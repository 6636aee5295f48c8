using System.Text.RegularExpressions;

namespace DistOpt.Core.Tests;

/// <summary>A job runs any model and any learner, so only their own files know what is inside them.</summary>
public sealed class SeamTests
{
    [Fact]
    public void Only_the_networks_own_files_name_its_layers()
    {
        string[] formats = ["Data/Models/NetworkFormat.cs", "Data/Onnx/NetworkGraph.cs"];
        string[] files = FilesThatMatch(@"\.Layers\b");

        Assert.NotEmpty(files);
        Assert.All(files.Except(formats), file => Assert.StartsWith("Core/Models/", file));
    }

    [Fact]
    public void Only_the_learners_factory_names_the_default_method() => Assert.Equal(
        ["Core/Learners/LearnerFactory.cs"],
        FilesThatMatch(@"\bAutoMethod\b").Where(file => !file.StartsWith("Core/Methods/Auto/", StringComparison.Ordinal)));

    private static string[] FilesThatMatch(string pattern)
    {
        string sources = Checkout.PathOf("src");
        return
        [
            .. Directory.GetFiles(sources, "*.cs", SearchOption.AllDirectories)
                .Where(file => File.ReadLines(file).Any(line => Regex.IsMatch(line.Split("//")[0], pattern)))
                .Select(file => Path.GetRelativePath(sources, file).Replace('\\', '/')),
        ];
    }
}
