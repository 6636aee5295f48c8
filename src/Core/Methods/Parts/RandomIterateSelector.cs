using DistOpt.Core.Sampling;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Parts;

/// <summary>
/// The papers' output rule: one iterate, drawn with chances in proportion to their weights. Only that one is kept.
/// </summary>
internal sealed class RandomIterateSelector(ulong seed) : ICheckpointable
{
    // Shards draw from the streams that their indices name.
    private const long Stream = -1;

    private double _weight;

    /// <summary>Empty until an iterate has entered.</summary>
    public double[] Winner { get; private set; } = [];

    public void Enter(long step, double weight, ReadOnlySpan<double> point)
    {
        _weight += weight;
        if (new CounterRng(seed, step, Stream).Uniform() * _weight < weight)
        {
            Winner = point.ToArray();
        }
    }

    public void SaveOrLoad(Archive archive)
    {
        _weight = archive.Value("weight", _weight);
        Winner = archive.Values("winner", Winner);
    }
}
