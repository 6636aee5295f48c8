namespace DistOpt.Torch;

/// <summary>Some rows, weighted so that means over them estimate means over all rows. Its tensors are on the module's device.</summary>
public sealed class TorchBatch
{
    private readonly Tensor _stratumWeights;

    internal TorchBatch(Tensor rows, Tensor weights, Tensor stratumWeights)
    {
        Rows = rows;
        Weights = weights;
        _stratumWeights = stratumWeights;
    }

    /// <summary>The rows' indices, as int64. A row may occur more than once.</summary>
    public Tensor Rows { get; }

    /// <summary>Each row's weight in <see cref="Mean"/>. They add up to about 1.</summary>
    public Tensor Weights { get; }

    /// <summary>Estimates the mean over all rows.</summary>
    /// <param name="values">A number or a vector for each of <see cref="Rows"/>.</param>
    public Tensor Mean(Tensor values) => Weigh(Weights, values);

    /// <summary>Estimates the mean over each stratum's rows. The first dimension of the result counts the strata.</summary>
    /// <param name="values">A number or a vector for each of <see cref="Rows"/>.</param>
    public Tensor StratumMeans(Tensor values) => Weigh(_stratumWeights, values);

    private static Tensor Weigh(Tensor weights, Tensor values)
    {
        ArgumentNullException.ThrowIfNull(values);
        return weights.to_type(values.dtype).matmul(values);
    }
}
