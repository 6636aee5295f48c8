namespace DistOpt.Core.Modules;

/// <summary>What runs a user's own network. The package DistOpt.Torch implements it, so that no other needs TorchSharp.</summary>
internal interface IModuleRuntime
{
    /// <summary>Throws <see cref="InputException"/>, saying what to install, unless the native library can be loaded.</summary>
    void RequireLibrary();

    /// <summary>The weights and buffers with which a registered module starts.</summary>
    byte[] Initialize(string name, ulong seed);

    /// <summary>Throws <see cref="InputException"/> if the module cannot be loaded.</summary>
    IModuleReplica Load(ModuleDefinition definition);
}

/// <summary>One copy of a network, in evaluation mode, for one thread at a time. Its failures are <see cref="InputException"/>s.</summary>
internal interface IModuleReplica
{
    /// <summary>The parameters that are not frozen, in the module's own order.</summary>
    double[] ReadParameters();

    void WriteParameters(ReadOnlySpan<double> parameters);

    /// <summary>Writes the outputs of the rows that fill <paramref name="inputs"/>, row after row.</summary>
    /// <param name="inputs">The rows' features.</param>
    /// <param name="outputs">Where the outputs go.</param>
    /// <param name="differentiates">Whether <see cref="Backward"/> will follow.</param>
    void Forward(ReadOnlySpan<float> inputs, Span<float> outputs, bool differentiates);

    /// <summary>Adds Σ slope·∇output to the gradient, for the rows of the latest <see cref="Forward"/>.</summary>
    /// <param name="slopes">Laid out as the outputs.</param>
    /// <param name="gradient">The gradient to add to.</param>
    /// <param name="isLast">Whether the rows' activations can be freed afterwards.</param>
    void Backward(ReadOnlySpan<float> slopes, Span<double> gradient, bool isLast);

    /// <summary>Writes a file that PyTorch loads: TorchScript, or for a registered module its state in safetensors.</summary>
    void Export(Stream stream);
}

/// <summary>Finds the runtime, and holds this process's rule on TorchScript.</summary>
internal static class ModuleRuntime
{
    /// <summary>Set on a silo whose operator has not allowed TorchScript, which is code.</summary>
    public static bool RefusesScripts { get; set; }

    public static IModuleRuntime Current => field ??= Type.GetType("DistOpt.Torch.TorchRuntime, DistOpt.Torch") is { } type
        ? (IModuleRuntime)Activator.CreateInstance(type)!
        : throw new InputException("A torch model needs the packages DistOpt.Torch and TorchSharp-cpu. Add both to this project.");

    public static void RequireScripts()
    {
        if (RefusesScripts)
        {
            throw new InputException(
                "A TorchScript file is code, and this silo runs none. Its operator can allow that with --allow-torchscript on every silo.");
        }
    }
}
