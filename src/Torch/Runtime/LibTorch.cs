using System.Runtime.InteropServices;

namespace DistOpt.Torch;

/// <summary>
/// Loads libtorch before TorchSharp tries to, since TorchSharp reports every failure as a package that was not restored.
/// </summary>
internal static unsafe class LibTorch
{
    private const string Version = "2.10.0";
    private const string FolderVariable = "DISTOPT_LIBTORCH";

    // torch::jit::setGraphExecutorOptimize(bool), as GCC and Clang name it, and as Visual C++ does.
    private static readonly string[] OptimizeSymbols =
        ["_ZN5torch3jit24setGraphExecutorOptimizeEb", "?setGraphExecutorOptimize@jit@torch@@YAX_N@Z"];

    private static readonly Lazy<(nint Library, string? Problem)> Loaded = new(Load);

    /// <summary>Why libtorch cannot be used, and what to install; null if it can.</summary>
    public static string? Problem => Loaded.Value.Problem;

    public static void Require()
    {
        if (Problem is not null)
        {
            throw new InputException(Problem);
        }
    }

    /// <summary>
    /// Makes the calling thread's results repeatable. They differ with libtorch's number of threads, and TorchScript would rewrite a
    /// graph after its first few runs, so that a resumed job would round differently from an unbroken one.
    /// </summary>
    public static void MakeRepeatable()
    {
        if (get_num_threads() != 1)
        {
            set_num_threads(1);
        }

        foreach (string symbol in OptimizeSymbols)
        {
            if (NativeLibrary.TryGetExport(Loaded.Value.Library, symbol, out nint setOptimize))
            {
                ((delegate* unmanaged<byte, void>)setOptimize)(0);
                return;
            }
        }
    }

    private static (nint Library, string? Problem) Load()
    {
        string? folder = Environment.GetEnvironmentVariable(FolderVariable) is [_, ..] given ? given : null;
        nint library = 0;
        try
        {
            library = Load("torch_cpu", folder);
            Load("torch", folder);
            Load("LibTorchSharp", null);
            return (library, null);
        }
        catch (Exception failure) when (failure is DllNotFoundException or BadImageFormatException)
        {
            return (0, Explain(failure.Message, folder, wasFound: library != 0));
        }
    }

    private static nint Load(string name, string? folder)
    {
        string file = OperatingSystem.IsWindows() ? $"{name}.dll" : OperatingSystem.IsMacOS() ? $"lib{name}.dylib" : $"lib{name}.so";
        return folder is null ? NativeLibrary.Load(name, typeof(torch).Assembly, null) : NativeLibrary.Load(Path.Combine(folder, file));
    }

    private static string Explain(string failure, string? folder, bool wasFound)
    {
        if (failure.Contains("GLIBCXX", StringComparison.Ordinal))
        {
            return "libtorch was found, but TorchSharp needs the libstdc++ of GCC 13 or later, and this system's is older. "
                + "Put a newer one, such as conda-forge's libstdcxx, on LD_LIBRARY_PATH. In a checkout, .ci/libtorch FOLDER does that.";
        }

        string problem = wasFound ? "The libtorch that was found does not fit TorchSharp."
            : folder is null ? "A torch model needs libtorch, which is not installed."
            : $"{FolderVariable} names {Core.MessageText.Printable(folder)}, which holds no libtorch that loads.";
        return $"{problem} In a .NET project, add the package TorchSharp-cpu. For the distopt command, install libtorch {Version} and set "
            + $"{FolderVariable} to the folder of its libraries. See docs/custom.md.";
    }
}
