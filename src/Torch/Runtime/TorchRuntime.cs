using System.IO.Compression;
using DistOpt.Core;
using DistOpt.Core.Modules;

namespace DistOpt.Torch;

/// <summary>Loads networks with TorchSharp. <see cref="ModuleRuntime"/> finds this class by its name.</summary>
internal sealed class TorchRuntime : IModuleRuntime
{
    // libtorch has one generator for the whole process.
    private static readonly Lock Generator = new();

    public void RequireLibrary() => LibTorch.Require();

    public byte[] Initialize(string name, ulong seed)
    {
        using nn.Module module = Seeded(seed, TorchModules.Find(name));
        using var state = new MemoryStream();
        module.save(state);
        return state.ToArray();
    }

    public IModuleReplica Load(ModuleDefinition definition)
    {
        LibTorch.Require();
        return TorchReplica.Guard("be loaded", () =>
        {
            Device device = DeviceOf(definition.Device);
            nn.Module module = definition.Name is { } name
                ? Restore(name, definition.Contents).to(device)
                : Script(definition.Contents, device);
            module.eval();
            Freeze(module, definition.Frozen);
            return new TorchReplica(module, definition);
        });
    }

    /// <summary>Builds a module whose random first weights follow from the seed.</summary>
    public static T Seeded<T>(ulong seed, Func<T> create)
    {
        LibTorch.Require();
        lock (Generator)
        {
            random.manual_seed((long)seed);
            return create();
        }
    }

    private static Device DeviceOf(string name) =>
        (name.StartsWith("cuda", StringComparison.Ordinal) && !cuda.is_available()) || (name == "mps" && !mps_is_available())
            ? throw new InputException(
                $"model.device is {name}, but this libtorch finds no such device. Install one built for it, or use cpu.")
            : new Device(name);

    private static nn.Module Restore(string name, byte[] state)
    {
        nn.Module module;
        lock (Generator)
        {
            module = TorchModules.Find(name)();
        }

        return module.load(new MemoryStream(state));
    }

    private static jit.ScriptModule Script(byte[] contents, Device device) => IsTorchScript(contents)
        ? jit.load(contents, device)
        : throw new InputException(
            "The model's file is not TorchScript, or is cut short. torch.save writes no code, so it will not do: "
            + "use torch.jit.script(network).save(path).");

    private static bool IsTorchScript(byte[] contents)
    {
        try
        {
            using var archive = new ZipArchive(new MemoryStream(contents));
            return archive.Entries.Any(entry => entry.Name == "constants.pkl");
        }
        catch (InvalidDataException)
        {
            return false;
        }
    }

    private static void Freeze(nn.Module module, string[] frozen)
    {
        (string Name, TorchSharp.Modules.Parameter Value)[] parameters = [.. module.named_parameters()];
        foreach (string name in frozen)
        {
            var named = Array.FindAll(parameters, one => one.Name == name || one.Name.StartsWith($"{name}.", StringComparison.Ordinal));
            if (named is [])
            {
                IEnumerable<string> known = parameters.Select(one => one.Name.Split('.')[0]).Distinct();
                throw new InputException(
                    $"model.freeze names {MessageText.Quote(name)}, which is no parameter or submodule. "
                    + MessageText.Suggest(name, known));
            }

            Array.ForEach(named, one => one.Value.requires_grad = false);
        }
    }
}
