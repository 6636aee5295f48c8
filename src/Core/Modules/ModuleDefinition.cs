using System.Numerics;
using System.Security.Cryptography;
using DistOpt.Core.Models;

namespace DistOpt.Core.Modules;

/// <summary>A user's network before training, with the shapes that it takes and gives. It lends out its replicas.</summary>
internal sealed class ModuleDefinition
{
    // A pass keeps every layer's activations of its rows, so large inputs go through a few at a time.
    private const int InputsPerPass = 1 << 19;

    private readonly Pool<ModuleScorer> _scorers;

    /// <param name="name">A registered module's name; null for TorchScript.</param>
    /// <param name="contents">The TorchScript file, or the registered module's first weights.</param>
    /// <param name="inputShape">One row's shape.</param>
    /// <param name="outputs">1 for two classes, and otherwise the number of classes.</param>
    /// <param name="frozen">The parameters or submodules that keep their values.</param>
    /// <param name="device">Where it runs.</param>
    public ModuleDefinition(string? name, byte[] contents, int[] inputShape, int outputs, string[] frozen, string device)
    {
        Name = name;
        Contents = contents;
        InputShape = inputShape;
        Outputs = outputs;
        Frozen = frozen;
        Device = device;
        Features = inputShape.Aggregate(1, (size, length) => checked(size * length));
        _scorers = new(() => new ModuleScorer(this, Load()));
    }

    public string? Name { get; }

    public byte[] Contents { get; }

    public int[] InputShape { get; }

    public int Outputs { get; }

    public string[] Frozen { get; }

    public string Device { get; }

    public int Features { get; }

    public int RowsPerPass => 1 << BitOperations.Log2((uint)Math.Clamp(InputsPerPass / Features, 1, Scorer.Block));

    /// <summary>Tells this definition from any other.</summary>
    public string Key => field ??= $"{Convert.ToHexStringLower(SHA256.HashData(Contents))} {Name} {Device} {string.Join(' ', Frozen)}";

    /// <summary>A new replica, with the weights that the network starts from.</summary>
    public IModuleReplica Load()
    {
        if (Name is null)
        {
            ModuleRuntime.RequireScripts();
        }

        return ModuleRuntime.Current.Load(this);
    }

    public ModuleScorer Rent() => _scorers.Rent();

    public void Return(ModuleScorer scorer) => _scorers.Return(scorer);
}
