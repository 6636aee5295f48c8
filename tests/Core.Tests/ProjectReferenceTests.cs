using System.Xml.Linq;

namespace DistOpt.Core.Tests;

public sealed class ProjectReferenceTests
{
    private static readonly string[] LowestFirst = ["Core", "Data", "Training", "Experiments", "MLNet", "Contracts", "Grains", "Silo", "Coordinator"];

    [Fact]
    public void References_run_one_way_and_Orleans_starts_at_the_contracts()
    {
        Assert.Equal(LowestFirst.Order(),
            Directory.GetFiles(Checkout.PathOf("src"), "DistOpt.*.csproj", SearchOption.AllDirectories).Select(NameOf).Order());
        foreach ((int rank, string name) in LowestFirst.Index())
        {
            var project = XDocument.Load(Checkout.PathOf($"src/{name}/DistOpt.{name}.csproj"));
            IEnumerable<string> Included(string kind) =>
                project.Descendants(kind).Select(element => (string?)element.Attribute("Include") ?? "");

            Assert.All(Included("ProjectReference"), path => Assert.Contains(NameOf(path), LowestFirst[..rank]));
            Assert.True(
                rank >= Array.IndexOf(LowestFirst, "Contracts")
                    || !Included("PackageReference").Any(id => id.Contains("Orleans", StringComparison.Ordinal)),
                $"{name} must not need Orleans.");
        }
    }

    [Fact]
    public void The_numerics_use_no_files_clock_or_unseeded_randomness()
    {
        foreach (string file in Directory.GetFiles(Checkout.PathOf("src/Core"), "*.cs", SearchOption.AllDirectories))
        {
            Assert.DoesNotMatch(
                @"\b(File|Directory|Console|Stopwatch|DateTime|TimeProvider|Random)\.[A-Z]|new Random\(", File.ReadAllText(file));
        }
    }

    private static string NameOf(string project) => Path.GetFileNameWithoutExtension(project)["DistOpt.".Length..];
}
