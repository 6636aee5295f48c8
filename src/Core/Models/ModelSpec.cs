namespace DistOpt.Core.Models;

internal enum ModelKind
{
    Linear,
    Mlp,
}

/// <summary>The <c>model:</c> part of a job.</summary>
internal sealed record ModelSpec(ModelKind Kind)
{
    public static ModelSpec Linear { get; } = new(ModelKind.Linear);

    /// <summary>The sizes of a perceptron's hidden layers; empty for any other kind.</summary>
    public IReadOnlyList<int> Hidden { get; init; } = [];

    /// <summary>As a job file spells it.</summary>
    public static string NameOf(ModelKind kind) => kind.ToString().ToLowerInvariant();

    public Architecture ArchitectureFor(int features, int classes) => new(features, Hidden, classes);
}
