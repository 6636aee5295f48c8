using Xunit;

namespace DistOpt.Support;

/// <summary>The programs of tests/environment.yml, which <c>./test --all</c> installs in <c>DISTOPT_CONDA</c>.</summary>
public static class Conda
{
    /// <summary>
    /// The path of a program, such as "python" or "minio". Without it the test is skipped, saying why, or fails where
    /// <c>DISTOPT_REQUIRE_CONDA</c> is set, as it is in CI.
    /// </summary>
    public static string Program(string name)
    {
        string folder = Environment.GetEnvironmentVariable("DISTOPT_CONDA") is { Length: > 0 } set ? set : "artifacts/conda";
        string path = Path.Combine(Checkout.Root, folder, "bin", name);
        if (!File.Exists(path))
        {
            string reason = $"{path} is missing. ./test --all installs it if micromamba, mamba or conda is on the PATH.";
            Assert.True(string.IsNullOrEmpty(Environment.GetEnvironmentVariable("DISTOPT_REQUIRE_CONDA")), reason);
            Assert.Skip(reason);
        }

        return path;
    }

    /// <summary>Runs Python source with these as <c>sys.argv[1:]</c>, and gives what it printed. It must succeed.</summary>
    public static async Task<string> PythonAsync(string source, params string[] arguments)
    {
        using var python = new ToolProcess(Program("python"), ["-I", "-c", source, .. arguments]);
        return (await python.WaitAsync()).Expect(0).Output;
    }
}
