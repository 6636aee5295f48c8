using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees;

/// <summary>Turns one input's values into bins without a branch: it finds a value's group of edges, then its place in that.</summary>
internal sealed unsafe class InputBinner
{
    private const int Group = 16;

    private readonly bool _isCategory;

    // Padded with infinity, which no value exceeds.
    private readonly float[] _edges = new float[Group * Group];
    private readonly float[] _lastOfGroups = new float[Group];

    public InputBinner(TreeInput input, float[] edges)
    {
        _isCategory = input.Kind == InputKind.Category;
        MissingBin = (byte)(edges.Length + 1);
        edges.CopyTo(_edges.AsSpan(..^1));
        Array.Fill(_edges, float.PositiveInfinity, edges.Length, _edges.Length - edges.Length);
        for (int group = 0; group < Group; group++)
        {
            _lastOfGroups[group] = _edges[(Group * group) + Group - 1];
        }
    }

    public byte MissingBin { get; init; }

    /// <summary>Fills <paramref name="bins"/> from as many values.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Bin(ReadOnlySpan<float> values, Span<byte> bins)
    {
        if (_isCategory)
        {
            for (int i = 0; i < bins.Length; i++)
            {
                bins[i] = (byte)float.ConvertToIntegerNative<int>(values[i]);
            }

            return;
        }

        fixed (float* edges = _edges, lastOfGroups = _lastOfGroups)
        {
            for (int i = 0; i < bins.Length; i++)
            {
                var value = Vector256.Create(values[i]);
                int first = Group * CountBelow(lastOfGroups, value);
                bins[i] = float.IsNaN(values[i]) ? MissingBin : (byte)(first + CountBelow(edges + first, value));
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static int CountBelow(float* group, Vector256<float> value) =>
        BitOperations.PopCount(Vector256.GreaterThan(value, Vector256.Load(group)).ExtractMostSignificantBits())
        + BitOperations.PopCount(Vector256.GreaterThan(value, Vector256.Load(group + (Group / 2))).ExtractMostSignificantBits());
}
