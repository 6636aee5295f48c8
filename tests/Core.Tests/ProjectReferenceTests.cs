using System.Xml.Linq;

namespace DistOpt.Core.Tests;

public sealed class ProjectReferenceTests
{
    /// <summary>The projects that each one names. It may also use those that they name.</summary>
    private static readonly Dictionary<string, string[]> References = new()
    {
        ["Core"] = [],
        ["Data"] = ["Core"],
        ["Training"] = ["Data"],
        ["Torch"] = ["Training"],
        ["Experiments"] = ["Torch"],
        ["MLNet"] = ["Training"],
        ["Contracts"] = ["Core"],
        ["Storage"] = ["Contracts", "Training"],
        ["Client"] = ["Contracts", "Training"],
        ["Grains"] = ["Contracts", "Storage"],
        ["Silo"] = ["Client", "Grains"],
        ["Coordinator"] = ["Experiments", "Silo"],
    };

    [Fact]
    public void Each_project_refers_to_exactly_these_others()
    {
        string[] projects = Directory.GetFiles(Checkout.PathOf("src"), "DistOpt.*.csproj", SearchOption.AllDirectories);
        Assert.Equal(References.Keys.Order(), projects.Select(NameOf).Order());
        Assert.All(
            References, project => Assert.Equal(project.Value.Order(), Included(project.Key, "ProjectReference").Select(NameOf).Order()));
    }

    [Fact]
    public void Orleans_starts_at_the_contracts_and_the_web_server_at_the_silo()
    {
        foreach (string name in References.Keys)
        {
            bool usesOrleans = Included(name, "PackageReference").Any(id => id.Contains("Orleans", StringComparison.Ordinal));
            Assert.False(usesOrleans && name != "Contracts" && !DependsOn(name, "Contracts"), $"{name} must not need Orleans.");
            Assert.Equal(name == "Silo", Included(name, "FrameworkReference").Any());
        }
    }

    [Fact]
    public void A_project_opens_its_internals_only_to_projects_that_depend_on_it()
    {
        foreach (string name in References.Keys)
        {
            IEnumerable<string> friends = Included(name, "Friend").Where(References.ContainsKey);
            Assert.All(friends, friend => Assert.True(DependsOn(friend, name), $"{friend} does not depend on {name}."));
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

    private static bool DependsOn(string project, string other) => References[project].Any(next => next == other || DependsOn(next, other));

    private static IEnumerable<string> Included(string project, string kind) => XDocument
        .Load(Checkout.PathOf($"src/{project}/DistOpt.{project}.csproj"))
        .Descendants(kind)
        .SelectMany(element => ((string?)element.Attribute("Include") ?? "").Split(';'));

    private static string NameOf(string project) => Path.GetFileNameWithoutExtension(project)["DistOpt.".Length..];
}
