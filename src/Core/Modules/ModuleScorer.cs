using DistOpt.Core.Rows;

namespace DistOpt.Core.Modules;

/// <summary>Feeds encoded rows to one replica of a network.</summary>
internal sealed class ModuleScorer(ModuleDefinition definition, IModuleReplica replica)
{
    private readonly float[] _inputs = new float[definition.RowsPerPass * definition.Features];
    private readonly float[] _outputs = new float[definition.RowsPerPass * definition.Outputs];
    private object? _holder;

    public IModuleReplica Replica => replica;

    public void Load(ReadOnlySpan<double> parameters)
    {
        _holder = null;
        replica.WriteParameters(parameters);
    }

    /// <summary>Loads a finished model's parameters, unless they are there already.</summary>
    public void Load(ModuleModel model)
    {
        if (_holder != model)
        {
            Load(Array.ConvertAll(model.Parameters, value => (double)value));
            _holder = model;
        }
    }

    /// <summary>Writes the outputs of up to <see cref="ModuleDefinition.RowsPerPass"/> rows.</summary>
    public void Forward(FeatureRows rows, ReadOnlySpan<int> block, Span<float> outputs, bool differentiates)
    {
        Gather(rows, block);
        replica.Forward(_inputs.AsSpan(0, block.Length * definition.Features), outputs, differentiates);
    }

    /// <summary>
    /// The outputs by which rows are decided. libtorch picks its kernels by the batch's size, and they round differently, so every
    /// pass is padded to one size. Then training, <c>predict</c> and <c>audit</c> decide alike.
    /// </summary>
    public void Decide(FeatureRows rows, ReadOnlySpan<int> block, Span<float> outputs)
    {
        for (int first = 0; first < block.Length; first += definition.RowsPerPass)
        {
            int count = Math.Min(definition.RowsPerPass, block.Length - first);
            Gather(rows, block.Slice(first, count));
            _inputs.AsSpan(count * definition.Features).Clear();
            replica.Forward(_inputs, _outputs, differentiates: false);
            _outputs.AsSpan(0, count * definition.Outputs).CopyTo(outputs[(first * definition.Outputs)..]);
        }
    }

    private void Gather(FeatureRows rows, ReadOnlySpan<int> block)
    {
        (int features, int dense, int coded) = rows.Layout;
        for (int i = 0; i < block.Length; i++)
        {
            int row = block[i];
            Span<float> input = _inputs.AsSpan(i * features, features);
            rows.Dense.Span.Slice(row * dense, dense).CopyTo(input);
            input[dense..].Clear();
            foreach (int code in rows.Codes.Span.Slice(row * coded, coded))
            {
                input[code] = 1;
            }

            if (rows.SparseStarts.Span is [_, ..] starts)
            {
                for (int entry = starts[row]; entry < starts[row + 1]; entry++)
                {
                    input[rows.SparseIndices.Span[entry]] = rows.SparseValues.Span[entry];
                }
            }
        }
    }
}
