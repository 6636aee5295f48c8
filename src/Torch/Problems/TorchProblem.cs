using DistOpt.Core.Oracles;

namespace DistOpt.Torch;

/// <summary>
/// A module to train under constraints that are written on tensors. The objective and the constraints are functions of a few
/// statistics: means over the rows, which a mini-batch estimates. Solve it with <see cref="TorchSolver.Train"/>.
/// </summary>
/// <param name="module">Its parameters are trained, except those with <c>requires_grad</c> off.</param>
/// <param name="rows">How many rows there are.</param>
/// <param name="statistics">Runs the module on a batch, and gives a vector: the batch's estimate of each statistic.</param>
public sealed class TorchProblem(nn.Module module, int rows, Func<TorchBatch, Tensor> statistics)
{
    /// <summary>The module to train.</summary>
    public nn.Module Module { get; } = module ?? throw new ArgumentNullException(nameof(module));

    /// <summary>How many rows there are.</summary>
    public int Rows { get; } = rows > 0 ? rows : throw new ArgumentOutOfRangeException(nameof(rows));

    /// <summary>Gives a batch's estimate of each statistic.</summary>
    public Func<TorchBatch, Tensor> Statistics { get; } = statistics ?? throw new ArgumentNullException(nameof(statistics));

    /// <summary>From the statistics to the number to minimise. By default it is the first statistic.</summary>
    public Func<Tensor, Tensor>? Objective { get; init; }

    /// <summary>An objective of many nonlinear terms, such as a contrastive loss; in place of <see cref="Objective"/>.</summary>
    public TorchComposition? Composition { get; init; }

    /// <summary>From the statistics to a vector whose entries must all be at most zero. By default there are no constraints.</summary>
    public Func<Tensor, Tensor>? Constraints { get; init; }

    /// <summary>Each row's stratum, counted from 0. A mini-batch takes equally many rows of each, and at least one.</summary>
    public IReadOnlyList<int>? Strata { get; init; }

    /// <summary>The most rows that a full pass gives the module at once.</summary>
    public int RowsPerPass { get; init; } = 256;

    /// <summary>The statistics over all rows at the module's present weights, as float64: an old model's losses, say.</summary>
    public Tensor MeasureStatistics()
    {
        var shard = new TensorShard(this);
        var query = new Query(shard.Parameters.Read()) { Wanted = [.. Enumerable.Range(0, shard.Statistics)] };
        return tensor(shard.Measure(query).Sums[..shard.Statistics]);
    }
}

/// <summary>The objective (1/n)·Σᵢ outer(gᵢ), where each gᵢ is a few means over the rows.</summary>
/// <param name="terms">n.</param>
/// <param name="inner">From the indices of some terms and a batch to the batch's estimates of their gᵢ, one row for each term.</param>
/// <param name="outer">From such rows to one number for each. They may be estimates, so keep a logarithm's argument above zero.</param>
public sealed class TorchComposition(int terms, Func<Tensor, TorchBatch, Tensor> inner, Func<Tensor, Tensor> outer)
{
    /// <summary>How many terms there are.</summary>
    public int Terms { get; } = terms > 0 ? terms : throw new ArgumentOutOfRangeException(nameof(terms));

    /// <summary>Estimates some terms' inner values on a batch.</summary>
    public Func<Tensor, TorchBatch, Tensor> Inner { get; } = inner ?? throw new ArgumentNullException(nameof(inner));

    /// <summary>Gives terms' values from their inner values.</summary>
    public Func<Tensor, Tensor> Outer { get; } = outer ?? throw new ArgumentNullException(nameof(outer));
}
