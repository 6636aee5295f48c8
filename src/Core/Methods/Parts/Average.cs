using DistOpt.Core.Kernels;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Parts;

/// <summary>A running weighted average of vectors.</summary>
internal sealed class Average : ICheckpointable
{
    private double _weight;

    /// <summary>Empty until something with a weight has been added.</summary>
    public double[] Value { get; private set; } = [];

    public void Add(double weight, ReadOnlySpan<double> vector)
    {
        if (weight > 0)
        {
            Value = _weight == 0 ? new double[vector.Length] : Value;
            _weight += weight;
            Vectors.Blend(1 - (weight / _weight), Value, weight / _weight, vector);
        }
    }

    public void Clear() => (_weight, Value) = (0, []);

    public void SaveOrLoad(Archive archive)
    {
        _weight = archive.Value("weight", _weight);
        Value = archive.Values("value", Value);
    }
}
