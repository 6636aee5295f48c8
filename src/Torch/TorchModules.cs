using System.Collections.Concurrent;
using DistOpt.Core;
using DistOpt.Core.Modules;
using DistOpt.Data.Storage;

namespace DistOpt.Torch;

/// <summary>Lets jobs train networks that are written in C#, and gives trained networks back.</summary>
public static class TorchModules
{
    private static readonly ConcurrentDictionary<string, Func<nn.Module<Tensor, Tensor>>> Registered = new();

    /// <summary>
    /// Makes a network available as <c>model.module</c>. Register it in every process that trains it or loads its model.
    /// </summary>
    /// <param name="name">The name that jobs and model files use. It replaces an earlier network of that name.</param>
    /// <param name="create">Builds a new module, which maps a batch of rows to logits. It may load pretrained weights.</param>
    public static void Register(string name, Func<nn.Module<Tensor, Tensor>> create)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(create);
        Registered[name] = create;
    }

    /// <summary>A new copy of a torch model's network, with its trained weights and in evaluation mode.</summary>
    /// <param name="classifier">The model.</param>
    /// <exception cref="InputException">It is another kind of model.</exception>
    public static nn.Module ToModule(this Classifier classifier) => ((TorchReplica)Load(classifier)).Module;

    /// <summary>Writes the trained network for PyTorch: as TorchScript if it came so, and otherwise its state as safetensors.</summary>
    /// <param name="classifier">The model.</param>
    /// <param name="path">The file to write.</param>
    /// <exception cref="InputException">It is another kind of model.</exception>
    public static void ExportTorch(this Classifier classifier, string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        AtomicFile.Write(path, Load(classifier).Export);
    }

    internal static Func<nn.Module<Tensor, Tensor>> Find(string name) => Registered.GetValueOrDefault(name) ?? throw new InputException(
        $"No module is registered as {MessageText.Quote(name)}. A program of your own must call TorchModules.Register first; "
        + "the distopt command takes a TorchScript file as model.file.");

    private static IModuleReplica Load(Classifier classifier)
    {
        ArgumentNullException.ThrowIfNull(classifier);
        return classifier.Stored.Model is ModuleModel model ? model.Load() : throw new InputException("This is not a torch model.");
    }
}
