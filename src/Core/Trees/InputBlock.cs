using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>A block of rows, input by input, so that a split tests a vector of rows at once. One per thread.</summary>
internal sealed unsafe class InputBlock
{
    public const int Size = Scorer.Block;

    private readonly TreeInput[] _inputs;
    private readonly Dictionary<int, int> _inputOfSparseFeature = [];
    private readonly float[] _values;

    // A category's level as one bit among its words, which a split tests against its set of levels.
    private readonly uint[] _levelBits;
    private readonly int[] _firstWord;

    public InputBlock(TreeInput[] inputs)
    {
        _inputs = inputs;
        _values = GC.AllocateArray<float>(inputs.Length * Size, pinned: true);
        _firstWord = new int[inputs.Length + 1];
        for (int i = 0; i < inputs.Length; i++)
        {
            _firstWord[i + 1] = _firstWord[i] + (inputs[i].Kind == InputKind.Category ? (inputs[i].Levels.Length / 32) + 1 : 0);
            if (inputs[i].Kind == InputKind.Sparse)
            {
                _inputOfSparseFeature[inputs[i].Index] = i;
            }
        }

        _levelBits = new uint[_firstWord[^1] * Size];
    }

    public int Count { get; private set; }

    /// <summary>A number's values, NaN where missing, or a category's levels. Those past <see cref="Count"/> mean nothing.</summary>
    public Span<float> Values(int input) => _values.AsSpan(input * Size, Size);

    [MethodImpl(Lanes.Hot)]
    public void Load(FeatureRows rows, ReadOnlySpan<int> block)
    {
        Count = block.Length;
        for (int input = 0; input < _inputs.Length; input++)
        {
            switch (_inputs[input].Kind)
            {
                case InputKind.Number:
                    LoadNumber(rows, block, _inputs[input], Values(input));
                    break;
                case InputKind.Category:
                    LoadCategory(rows, block, input);
                    break;
                default:
                    Values(input).Clear();
                    break;
            }
        }

        if (_inputOfSparseFeature.Count > 0 && !rows.SparseStarts.IsEmpty)
        {
            LoadSparse(rows, block);
        }
    }

    /// <summary>Writes <paramref name="left"/> or <paramref name="right"/> for each row, by the side that the split sends it to.</summary>
    [MethodImpl(Lanes.Inline)]
    public void Select(in TreeNode split, Vector<float> left, Vector<float> right, float* selected)
    {
        nint count = Count;
        int firstWord = _firstWord[split.Input], words = _firstWord[split.Input + 1] - firstWord;
        if (words > 0)
        {
            BinSet levels = split.LeftLevels;
            ref uint bits = ref _levelBits[firstWord * Size];
            Vector<uint> firstLevels = new(levels[0]);
            for (nint i = 0; i < count; i += Lanes.Count)
            {
                Vector<uint> found = Vector.LoadUnsafe(ref bits, (nuint)i) & firstLevels;
                for (int word = 1; word < words; word++)
                {
                    found |= Vector.LoadUnsafe(ref bits, (nuint)(i + (word * Size))) & new Vector<uint>(levels[word]);
                }

                Vector.ConditionalSelect(Vector.AsVectorInt32(Vector.Equals(found, Vector<uint>.Zero)), right, left).Store(selected + i);
            }

            return;
        }

        // A comparison with NaN is false, so a missing value takes the second choice.
        float* values = (float*)Unsafe.AsPointer(ref _values[split.Input * Size]);
        Vector<float> threshold = new(split.Threshold);
        if (split.MissingGoesLeft)
        {
            for (nint i = 0; i < count; i += Lanes.Count)
            {
                Vector.ConditionalSelect(Vector.GreaterThan(Vector.Load(values + i), threshold), right, left).Store(selected + i);
            }
        }
        else
        {
            for (nint i = 0; i < count; i += Lanes.Count)
            {
                Vector.ConditionalSelect(Vector.LessThanOrEqual(Vector.Load(values + i), threshold), left, right).Store(selected + i);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private static void LoadNumber(FeatureRows rows, ReadOnlySpan<int> block, TreeInput input, Span<float> values)
    {
        ReadOnlySpan<float> dense = rows.Dense.Span;
        int width = rows.Layout.Dense, feature = input.Index, missing = input.MissingFeature;
        for (int i = 0; i < block.Length; i++)
        {
            values[i] = missing >= 0 && dense[(block[i] * width) + missing] != 0 ? float.NaN : dense[(block[i] * width) + feature];
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void LoadCategory(FeatureRows rows, ReadOnlySpan<int> block, int input)
    {
        ReadOnlySpan<int> codes = rows.Codes.Span;
        ReadOnlySpan<byte> levels = _inputs[input].LevelOfFeature;
        Span<float> values = Values(input);
        Span<uint> bits = _levelBits.AsSpan((_firstWord[input] * Size)..(_firstWord[input + 1] * Size));
        bits.Clear();
        int width = rows.Layout.Coded, column = _inputs[input].Index, first = levels.IsEmpty ? 0 : _inputs[input].Levels[0];
        for (int i = 0; i < block.Length; i++)
        {
            int place = codes[(block[i] * width) + column] - first;
            int level = (uint)place < (uint)levels.Length ? levels[place] : 0;
            values[i] = level;
            bits[((level >> 5) * Size) + i] = 1u << level;
        }
    }

    private void LoadSparse(FeatureRows rows, ReadOnlySpan<int> block)
    {
        ReadOnlySpan<int> starts = rows.SparseStarts.Span, indices = rows.SparseIndices.Span;
        ReadOnlySpan<float> values = rows.SparseValues.Span;
        for (int i = 0; i < block.Length; i++)
        {
            for (int k = starts[block[i]]; k < starts[block[i] + 1]; k++)
            {
                if (_inputOfSparseFeature.TryGetValue(indices[k], out int input))
                {
                    _values[(input * Size) + i] = values[k];
                }
            }
        }
    }
}
