using DistOpt.Core.State;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Stages;

/// <summary>One term of a tree model's scores: the label's logits, another estimate, or a correction for the requirements.</summary>
/// <param name="Folds">The folds.</param>
/// <param name="ByOutput">For each output, each fold's ensemble; then one that held nothing out, if there is one.</param>
internal sealed record Stage(Folds Folds, Ensemble[][] ByOutput)
{
    /// <summary>Whether the model has the mean of the folds' ensembles, rather than one that held nothing out.</summary>
    public bool IsMean => ByOutput[0].Length == Folds.Count;

    /// <summary>For each output, the ensemble that the model has.</summary>
    public Ensemble[] Final => field ??= Array.ConvertAll(ByOutput, members => IsMean ? Ensemble.Mean(members) : members[^1]);

    /// <summary>Tells it from the job's other stages, on a shard that has cached their scores.</summary>
    public long Key { get; } = ByOutput.SelectMany(members => members)
        .SelectMany(member => member.Trees.SelectMany(tree => tree.Nodes).Select(node => node.Value).Append(member.Bias))
        .Aggregate(0L, (hash, value) => unchecked((1_000_003 * hash) + BitConverter.SingleToInt32Bits(value)));

    /// <summary>Saves a stage, or with null restores one.</summary>
    public static Stage SaveOrLoad(Archive archive, string name, Stage? stage)
    {
        Folds folds = archive.Value($"{name}.folds", stage?.Folds ?? default);
        int members = archive.Value($"{name}.members", stage?.ByOutput[0].Length ?? 0);
        Ensemble[] all = Ensemble.SaveOrLoad(archive, name, [.. stage?.ByOutput.SelectMany(output => output) ?? []]);
        return stage ?? new Stage(folds, [.. all.Chunk(members)]);
    }

    /// <summary>For each output, the ensemble that held a bucket out.</summary>
    public Ensemble[] HoldingOut(int bucket) => Array.ConvertAll(ByOutput, members => members[Folds.FoldOf(bucket)]);
}
