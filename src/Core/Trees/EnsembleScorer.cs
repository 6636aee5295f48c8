using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>
/// Evaluates trees on a block of rows without branching on the rows or the nodes, with one byte of a vector for each row. Its loops run
/// on to the end of a vector: whatever the tests hold there, it selects some leaf of the tree. One per thread.
/// </summary>
internal sealed unsafe class EnsembleScorer
{
    private const int Size = InputBlock.Size;
    private const int CacheLine = 64;

    private readonly CompiledEnsembles _compiled;
    private readonly InputBlock _block;
    private readonly byte[] _registers = Allocate(CompiledEnsembles.Registers * Size);
    private readonly byte[] _tests;

    public EnsembleScorer(CompiledEnsembles compiled)
    {
        (_compiled, _block, _tests) = (compiled, new InputBlock(compiled.Inputs), Allocate(compiled.TestBytes));
        for (int number = 0; number < CompiledEnsembles.ConstantRegisters; number++)
        {
            new Span<byte>(Aligned(_registers) + (number * Size), Size).Fill((byte)number);
        }
    }

    [MethodImpl(Lanes.Hot)]
    public void Load(FeatureRows rows, ReadOnlySpan<int> block)
    {
        _block.Load(rows, block);

        foreach ((int input, InputBinner binner, int test) in _compiled.Rankings)
        {
            binner.Bin(_block.Values(input), new Span<byte>(Aligned(_tests) + test, block.Length));
        }

        foreach ((int input, int first) in _compiled.TestsOfCategory)
        {
            TestLevels(_block.Values(input)[..block.Length], Aligned(_tests) + first);
        }
    }

    /// <summary>Writes one ensemble's estimate of each loaded row, <paramref name="stride"/> apart.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Score(int index, Span<float> estimates, int stride = 1)
    {
        Ensemble ensemble = _compiled.Ensembles[index];

        float* totals = stackalloc float[Size];
        if (_block.Count == 1)
        {
            totals[0] = _compiled.Walker(index).AddLeaves(Aligned(_tests), ensemble.Bias);
        }
        else
        {
            new Span<float>(totals, Size).Fill(ensemble.Bias);
            AddTrees(_compiled.Parts[index], totals);
        }

        for (int i = 0; ensemble.Addend is int addend && i < _block.Count; i++)
        {
            totals[i] += _block.Values(addend)[i];
        }

        for (int i = 0; i < _block.Count; i++)
        {
            estimates[i * stride] = totals[i];
        }
    }

    private static byte[] Allocate(int bytes) => GC.AllocateArray<byte>(bytes + CacheLine, pinned: true);

    // A vector that straddles two cache lines takes twice as long to load.
    private static byte* Aligned(byte[] pinned) => (byte*)(((nint)Unsafe.AsPointer(ref pinned[0]) + CacheLine - 1) & -CacheLine);

    [MethodImpl(Lanes.Hot)]
    private static void TestLevels(ReadOnlySpan<float> levels, byte* tests)
    {
        for (int i = 0; i < levels.Length; i++)
        {
            int level = float.ConvertToIntegerNative<int>(levels[i]), bit = 1 << (level & 7), upper = level >> 7;
            (tests[i], tests[Size + i]) = ((byte)(bit * (1 - upper)), (byte)(bit * upper));
            (tests[(2 * Size) + i], tests[(3 * Size) + i]) = ((byte)((level >> 3) & 15), (byte)level);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void LookUp(CompiledEnsembles.Lookup lookup, byte* tests, nint count)
    {
        BinSet levels = lookup.Levels;
        Vector128<byte> lower = Vector128.Load((byte*)&levels), upper = Vector128.Load((byte*)&levels + Vector128<byte>.Count);
        byte* category = tests + lookup.Category, target = tests + lookup.Target;
        for (nint i = 0; i < count; i += Vector128<byte>.Count)
        {
            var place = Vector128.Load(category + (2 * Size) + i);
            ((Vector128.ShuffleNative(lower, place) & Vector128.Load(category + i))
                | (Vector128.ShuffleNative(upper, place) & Vector128.Load(category + Size + i))).Store(target + i);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void Select(in CompiledEnsembles.Selection selection, byte* tests, byte* registers, nint count)
    {
        byte* test = tests + selection.Test, low = registers + selection.Low, high = registers + selection.High;
        byte* target = registers + selection.Target;
        Vector<byte> mask = new(selection.Mask), limit = new(selection.Limit);
        for (nint i = 0; i < count; i += Vector<byte>.Count)
        {
            Vector<byte> isLow = Vector.Equals(Vector.Max(Vector.Load(test + i) & mask, limit), limit);
            Vector.ConditionalSelect(isLow, Vector.Load(low + i), Vector.Load(high + i)).Store(target + i);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void AddLeaves(byte* leaves, float* values, int valueCount, float* totals, nint count)
    {
        if (Avx2.IsSupported && valueCount <= CompiledEnsembles.FewValues)
        {
            Vector256<float> lower = Vector256.Load(values), upper = Vector256.Load(values + Vector256<float>.Count);
            for (nint i = 0; i < count; i += Vector256<float>.Count)
            {
                Vector256<int> leaf = Avx2.ConvertToVector256Int32(leaves + i);
                Vector256<float> value =
                    Avx.BlendVariable(Avx2.PermuteVar8x32(lower, leaf), Avx2.PermuteVar8x32(upper, leaf), (leaf << 28).AsSingle());
                (Vector256.Load(totals + i) + value).Store(totals + i);
            }

            return;
        }

        for (nint i = 0; i < count; i += 4)
        {
            totals[i] += values[leaves[i]];
            totals[i + 1] += values[leaves[i + 1]];
            totals[i + 2] += values[leaves[i + 2]];
            totals[i + 3] += values[leaves[i + 3]];
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void AddTrees(CompiledEnsembles.Part[] parts, float* totals)
    {
        byte* tests = Aligned(_tests), registers = Aligned(_registers);
        nint count = _block.Count;
        ReadOnlySpan<CompiledEnsembles.Lookup> lookups = CollectionsMarshal.AsSpan(_compiled.Lookups);
        ReadOnlySpan<CompiledEnsembles.Selection> selections = CollectionsMarshal.AsSpan(_compiled.Selections);
        fixed (float* values = CollectionsMarshal.AsSpan(_compiled.LeafValues))
        {
            foreach (ref readonly CompiledEnsembles.Part part in parts.AsSpan())
            {
                foreach (CompiledEnsembles.Lookup lookup in lookups[part.Lookups])
                {
                    LookUp(lookup, tests, count);
                }

                foreach (ref readonly CompiledEnsembles.Selection selection in selections[part.Selections])
                {
                    Select(in selection, tests, registers, count);
                }

                (int first, int end) = (part.Values.Start.Value, part.Values.End.Value);
                AddLeaves(registers + part.Result, values + first, end - first, totals, count);
            }
        }
    }
}
