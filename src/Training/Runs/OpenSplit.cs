using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Shards;
using DistOpt.Data.Datasets;

namespace DistOpt.Training.Runs;

/// <summary>All the shards of the training, test or certification rows, as an oracle in this process.</summary>
internal sealed class OpenSplit : IOracle, IDisposable
{
    private readonly OpenShard[] _shards;
    private readonly LocalOracle _oracle;
    private readonly Architecture _architecture;
    private readonly SumLayout _layout;

    public OpenSplit(Split split, Architecture architecture, SumLayout layout)
    {
        _shards = OpenShard.Open(split, 0, split.Shards, architecture, layout);
        (_architecture, _layout, _oracle) = (architecture, layout, new LocalOracle(_shards));
    }

    public ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation) => _oracle.AskAsync(query, cancellation);

    /// <summary>A model's sums over all the rows. Here the AUC is exact, not a mean over shards.</summary>
    public double[] Measure(double[] parameters)
    {
        double[] sums = _oracle.Ask(new Query(parameters)).Sums;
        if (_layout.HasAuc)
        {
            sums[_layout.Auc] = ExactAuc.Of(_shards.Select(shard => shard.Rows), _architecture, _layout, parameters);
        }

        return sums;
    }

    public void Dispose() => Array.ForEach(_shards, shard => shard.Dispose());
}
