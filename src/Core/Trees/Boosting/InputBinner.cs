using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>Turns one input's values into bins, by a binary search that has no branches.</summary>
internal sealed unsafe class InputBinner
{
    private readonly bool _isCategory;
    private readonly byte _missingBin;

    // Padded with infinity to a power of two.
    private readonly float[] _edges;

    public InputBinner(TreeInput input, float[] edges)
    {
        _isCategory = input.Kind == InputKind.Category;
        _missingBin = (byte)(edges.Length + 1);
        _edges = new float[BitOperations.RoundUpToPowerOf2((uint)edges.Length + 1)];
        Array.Fill(_edges, float.PositiveInfinity);
        edges.CopyTo(_edges, 0);
    }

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

        // Four searches at a time hide the latency of each step's load. A short last group repeats its last value.
        fixed (float* edges = _edges)
        {
            for (int i = 0, last = bins.Length - 1; i <= last; i += 4)
            {
                (int j, int k, int l) = (Math.Min(i + 1, last), Math.Min(i + 2, last), Math.Min(i + 3, last));
                (float a, float b, float c, float d) = (values[i], values[j], values[k], values[l]);
                nint binA = 0, binB = 0, binC = 0, binD = 0;
                for (nint step = _edges.Length >> 1; step > 0; step >>= 1)
                {
                    float* probes = edges + step - 1;
                    binA += step * Unsafe.BitCast<bool, byte>(a > probes[binA]);
                    binB += step * Unsafe.BitCast<bool, byte>(b > probes[binB]);
                    binC += step * Unsafe.BitCast<bool, byte>(c > probes[binC]);
                    binD += step * Unsafe.BitCast<bool, byte>(d > probes[binD]);
                }

                (bins[i], bins[j], bins[k], bins[l]) = (OrMissing(a, binA), OrMissing(b, binB), OrMissing(c, binC), OrMissing(d, binD));
            }
        }
    }

    [MethodImpl(Lanes.Inline)]
    private byte OrMissing(float value, nint bin) => float.IsNaN(value) ? _missingBin : (byte)bin;
}
