using System.Numerics.Tensors;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Modules;

/// <summary>Tries a network on made-up rows, so that one which cannot be trained is refused before the first step.</summary>
internal static class ModuleCheck
{
    private const float Tolerance = 1e-3f;

    /// <summary>Throws <see cref="InputException"/> unless it takes the rows, and scores each one apart from the others.</summary>
    public static void Run(ModuleDefinition definition, IModuleReplica replica)
    {
        var draws = new CounterRng(0);
        float[] inputs = new float[3 * definition.Features];
        for (int i = 0; i < inputs.Length; i++)
        {
            inputs[i] = (float)draws.Uniform() * (1 + (i / definition.Features)) / 3;
        }

        // The second row goes through twice, each time beside a different neighbour.
        int width = definition.Outputs;
        float[] first = new float[2 * width], second = new float[2 * width];
        replica.Forward(inputs.AsSpan(0, 2 * definition.Features), first, differentiates: false);
        replica.Forward(inputs.AsSpan(definition.Features), second, differentiates: false);
        if (!TensorPrimitives.IsFiniteAll<float>(first))
        {
            throw new InputException("The torch model's outputs are not finite before any training. Check its weights.");
        }

        float size = TensorPrimitives.Norm(first);
        if (!(TensorPrimitives.Distance(first.AsSpan(width), second.AsSpan(0, width)) <= Tolerance * size))
        {
            throw new InputException(
                "The torch model's output for a row is random, or depends on the other rows of its batch, so no requirement could be "
                + "counted. If it was traced, call eval() before torch.jit.trace; or export it with torch.jit.script.");
        }
    }
}
