using System.Runtime.CompilerServices;

namespace DistOpt.Data.Readers;

/// <summary>
/// Maps sparse indices to numbers, and to -1 until set. Usual indices cost an array look-up, and huge ones no huge array.
/// </summary>
internal sealed class IndexMap
{
    private const int Direct = 1 << 22;

    private readonly Dictionary<int, int> _far = [];
    private int[] _near = [];

    public int this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (uint)index < (uint)_near.Length ? _near[index]
            : _far.Count > 0 && _far.TryGetValue(index, out int value) ? value
            : -1;
        set
        {
            if (index >= Direct)
            {
                _far[index] = value;
                return;
            }

            if (index >= _near.Length)
            {
                int known = _near.Length;
                Array.Resize(ref _near, Math.Min(Direct, (2 * index) + 16));
                _near.AsSpan(known).Fill(-1);
            }

            _near[index] = value;
        }
    }
}
