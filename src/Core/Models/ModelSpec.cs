using DistOpt.Core.Modules;

namespace DistOpt.Core.Models;

internal enum ModelKind
{
    Linear,
    Mlp,
    Trees,

    /// <summary>Only in a job: a linear model or trees, whichever validates better.</summary>
    Auto,

    /// <summary>The user's own network.</summary>
    Torch,
}

/// <summary>The <c>model:</c> part of a job.</summary>
internal sealed record ModelSpec(ModelKind Kind)
{
    public static ModelSpec Linear { get; } = new(ModelKind.Linear);

    /// <summary>The sizes of a perceptron's hidden layers; empty for any other kind.</summary>
    public IReadOnlyList<int> Hidden { get; init; } = [];

    /// <summary>The exact number of trees for each class; null to stop early.</summary>
    public int? Trees { get; init; }

    public int? Leaves { get; init; }

    public double? LearningRate { get; init; }

    /// <summary>Null unless the kind is <see cref="ModelKind.Torch"/>.</summary>
    public ModuleSpec? Module { get; init; }

    /// <summary>As a job file spells it.</summary>
    public static string NameOf(ModelKind kind) => kind.ToString().ToLowerInvariant();

    /// <summary>The same model, with the path of its TorchScript file replaced if it has one.</summary>
    public ModelSpec WithFile(Func<string, string> replace) =>
        Module is { File: { } file } ? this with { Module = Module with { File = replace(file) } } : this;

    /// <summary>The network that the job's problem is stated for. Trees replace it by their head.</summary>
    public Architecture ArchitectureFor(int features, int classes) => new(features, Hidden, classes);
}
