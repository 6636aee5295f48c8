using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees;

/// <summary>A number for each row of a block. As a type argument, it gives each kind of operand a loop of its own.</summary>
internal interface IBlockValues
{
    Vector<float> At(nint row);
}

internal readonly struct ConstantValues(float value) : IBlockValues
{
    private readonly Vector<float> _values = new(value);

    [MethodImpl(Lanes.Inline)]
    public Vector<float> At(nint row) => _values;
}

internal readonly unsafe struct StoredValues(float* values) : IBlockValues
{
    [MethodImpl(Lanes.Inline)]
    public Vector<float> At(nint row) => Vector.Load(values + row);
}
