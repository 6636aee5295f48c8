using System.ComponentModel;
using System.Formats.Tar;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>Version 0.1.0, from git history. Whatever needs it is skipped in a checkout without that history.</summary>
internal static class Release
{
    private const string Commit = "eed4fe3b7b3665dc67c134cdd8e46dc5b24a2328";

    private static readonly string Folder = Checkout.PathOf($"artifacts/releases/{Commit}");
    private static readonly Lazy<Task<string>> Sources = new(UnpackAsync);
    private static readonly Lazy<Task<string>> Tool = new(BuildAsync);

    /// <summary>The top of its sources.</summary>
    public static Task<string> RootAsync() => Sources.Value;

    /// <summary>Starts its <c>distopt</c>, which is built on first use.</summary>
    public static async Task<ToolProcess> StartAsync(params string[] arguments) => new("dotnet", [await Tool.Value, .. arguments]);

    public static async Task<Outcome> RunAsync(params string[] arguments)
    {
        using ToolProcess tool = await StartAsync(arguments);
        return await tool.WaitAsync();
    }

    private static async Task<string> UnpackAsync()
    {
        if (Directory.Exists(Folder))
        {
            return Folder;
        }

        using var scratch = new Scratch();
        Assert.SkipUnless(await TryArchiveAsync(scratch["release.tar"]), $"This needs git, and a clone that has the commit {Commit}.");

        // Moved into place whole, so that an interrupted test leaves nothing that looks complete.
        string unpacked = Directory.CreateDirectory($"{Folder}.partial").FullName;
        await TarFile.ExtractToDirectoryAsync(scratch["release.tar"], unpacked, overwriteFiles: true);
        Directory.Move(unpacked, Folder);
        return Folder;
    }

    private static async Task<bool> TryArchiveAsync(string path)
    {
        try
        {
            using var git = new ToolProcess("git", ["archive", "--output", path, Commit], folder: Checkout.Root);
            return (await git.WaitAsync()).ExitCode == 0;
        }
        catch (Win32Exception)
        {
            return false;
        }
    }

    // An advisory about one of its packages, published since, must not fail its build.
    private static async Task<string> BuildAsync()
    {
        string[] arguments = ["build", "src/Coordinator", "--disable-build-servers", "-p:RunAnalyzers=false", "-p:NuGetAudit=false"];
        using var build = new ToolProcess("dotnet", arguments, folder: await RootAsync());
        (await build.WaitAsync()).Expect(0);
        return Path.Combine(Folder, "artifacts/bin/DistOpt.Coordinator/debug/distopt.dll");
    }
}
