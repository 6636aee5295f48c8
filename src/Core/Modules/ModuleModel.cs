using System.Numerics.Tensors;
using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Modules;

/// <summary>A user's network, trained.</summary>
/// <param name="definition">The network as it was given.</param>
/// <param name="parameters">The trained values of the parameters that are not frozen.</param>
internal sealed class ModuleModel(ModuleDefinition definition, float[] parameters) : Model
{
    public ModuleDefinition Definition => definition;

    public float[] Parameters => parameters;

    public override ModelKind Kind => ModelKind.Torch;

    public override int Features => definition.Features;

    public override int Outputs => definition.Outputs;

    public override void Score(FeatureRows rows, ReadOnlySpan<int> block, Span<float> outputs)
    {
        ModuleScorer scorer = definition.Rent();
        scorer.Load(this);
        scorer.Decide(rows, block, outputs);
        definition.Return(scorer);
        if (!block.IsEmpty && !TensorPrimitives.IsFiniteAll<float>(outputs[..(block.Length * Outputs)]))
        {
            throw new InputException("The torch model gave an output that is not finite, so the row cannot be decided.");
        }
    }

    public override long CostOf(FeatureRows rows) => (long)rows.Count * (parameters.Length + Features);

    public override double[] Importances(FeatureRows rows) => [];

    /// <summary>A new replica that holds the trained weights.</summary>
    public IModuleReplica Load()
    {
        IModuleReplica replica = definition.Load();
        replica.WriteParameters(Array.ConvertAll(parameters, value => (double)value));
        return replica;
    }
}
