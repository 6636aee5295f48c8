namespace DistOpt.Library.Tests.Docs;

[Trait("Category", "Long")]
public sealed class PackageTests : IDisposable
{
    // Never a released version, so no cached package can stand in for those built here.
    private const string Version = "0.0.1-check";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task New_projects_outside_the_checkout_run_the_manuals_programs_on_the_packages()
    {
        foreach (string project in new[] { "Core", "Data", "Training", "MLNet" })
        {
            await Dotnet(
                Checkout.Root,
                "pack",
                $"src/{project}",
                "-o",
                _scratch["feed"],
                "--artifacts-path",
                _scratch["build"],
                $"-p:PackageVersion={Version}");
        }

        string output = await RunProgram("DistOpt.MLNet", "docs/library.md");
        await RunProgram("DistOpt", "src/Training/README.md");

        Assert.Matches(@"<= 0\.02: 0\.0(0|1|200).*\n(yes|no) \(.*\n(yes|no)\n(yes|no)\naccuracy 0\.[6-9]", output);
        Assert.True(File.Exists(_scratch["DistOpt-user/model.json"]));
        Assert.DoesNotMatch(@"Orleans|Microsoft\.ML", File.ReadAllText(_scratch["DistOpt-user/obj/project.assets.json"]));
        Assert.Contains($"[{Version}]", File.ReadAllText(_scratch[$"packages/distopt/{Version}/distopt.nuspec"]));
    }

    private static async Task<string> Dotnet(string folder, params string[] arguments)
    {
        // A build server would outlive the command and hold its output open.
        using var process = new ToolProcess("dotnet", [.. arguments, "--disable-build-servers"], folder: folder);
        return (await process.WaitAsync()).Expect(0).Output;
    }

    private async Task<string> RunProgram(string package, string page)
    {
        string cache = Environment.GetEnvironmentVariable("NUGET_PACKAGES")
            ?? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".nuget", "packages");
        IEnumerable<string> lines = Manual.Blocks(page, "csharp").SelectMany(block => block.Split('\n'));
        _scratch.Write($"{package}-user/Program.cs", string.Join('\n', lines.OrderBy(line => !Manual.IsUsing(line))));
        _scratch.Write($"{package}-user/loans.csv", Samples.ManyLoansCsv);
        _scratch.Write($"{package}-user/User.csproj", $"""
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType>
                <TargetFramework>net10.0</TargetFramework>
                <ImplicitUsings>enable</ImplicitUsings>
                <Nullable>enable</Nullable>
                <InvariantGlobalization>true</InvariantGlobalization>
                <RestoreAdditionalProjectSources>{_scratch["feed"]}</RestoreAdditionalProjectSources>
                <RestorePackagesPath>{_scratch["packages"]}</RestorePackagesPath>
                <RestoreAdditionalProjectFallbackFolders>{cache}</RestoreAdditionalProjectFallbackFolders>
              </PropertyGroup>
              <ItemGroup>
                <PackageReference Include="{package}" Version="{Version}" />
              </ItemGroup>
            </Project>
            """);
        return await Dotnet(_scratch[$"{package}-user"], "run");
    }
}
