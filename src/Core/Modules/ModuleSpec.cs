namespace DistOpt.Core.Modules;

/// <summary>The settings of <c>model: {kind: torch}</c>. Exactly one of the file and the name is given.</summary>
/// <param name="File">The path of a TorchScript file.</param>
/// <param name="Name">The name under which a TorchSharp module was registered.</param>
internal sealed record ModuleSpec(string? File, string? Name)
{
    public const string Cpu = "cpu";

    /// <summary>The parameters, or the submodules, that keep their values.</summary>
    public IReadOnlyList<string> Frozen { get; init; } = [];

    public string Device { get; init; } = Cpu;

    public int? Batch { get; init; }
}
