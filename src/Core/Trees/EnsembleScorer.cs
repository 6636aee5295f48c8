using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>
/// Evaluates trees on a block of rows without branching on the rows or the nodes, with one byte of a vector for each row.
/// It compiles each ensemble the first time that it sees it. One per thread.
/// </summary>
internal sealed unsafe class EnsembleScorer
{
    private const int Size = InputBlock.Size;
    private const int CacheLine = 64;

    private readonly TreeInput[] _inputs;
    private readonly InputBlock _block;
    private readonly Dictionary<Ensemble, CompiledEnsemble> _compiled = new(ReferenceEqualityComparer.Instance);
    private readonly byte[] _registers = Allocate(CompiledEnsemble.Registers);
    private byte[] _tests = Allocate(0);

    public EnsembleScorer(TreeInput[] inputs)
    {
        _inputs = inputs;
        _block = new InputBlock(inputs);
        for (int number = 0; number < CompiledEnsemble.ConstantRegisters; number++)
        {
            new Span<byte>(Aligned(_registers) + (number * Size), Size).Fill((byte)number);
        }
    }

    public void Load(FeatureRows rows, ReadOnlySpan<int> block) => _block.Load(rows, block);

    /// <summary>Writes the estimate of each loaded row, <paramref name="stride"/> apart.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Score(Ensemble ensemble, Span<float> estimates, int stride = 1)
    {
        if (_block.Count == 1)
        {
            estimates[0] = Walk(ensemble);
            return;
        }

        CompiledEnsemble compiled = Compile(ensemble);
        foreach ((int input, int first) in compiled.FirstByteOfCategory)
        {
            TestLevels(input, Aligned(_tests) + (first * Size));
        }

        foreach ((int index, List<CompiledEnsemble.Comparison> bits) in compiled.ComparisonBytes)
        {
            Compare(CollectionsMarshal.AsSpan(bits), Aligned(_tests) + (index * Size));
        }

        float* totals = stackalloc float[Size];
        new Span<float>(totals, Size).Fill(ensemble.Bias);
        AddTrees(compiled, totals);
        for (int i = 0; ensemble.Addend is int addend && i < _block.Count; i++)
        {
            totals[i] += _block.Values(addend)[i];
        }

        for (int i = 0; i < _block.Count; i++)
        {
            estimates[i * stride] = totals[i];
        }
    }

    private static byte[] Allocate(int blocks) => GC.AllocateArray<byte>((blocks * Size) + CacheLine, pinned: true);

    // A vector that straddles two cache lines takes twice as long to load.
    private static byte* Aligned(byte[] pinned) => (byte*)(((nint)Unsafe.AsPointer(ref pinned[0]) + CacheLine - 1) & -CacheLine);

    [MethodImpl(Lanes.Inline)]
    private static void Select(in CompiledEnsemble.Selection selection, byte* tests, byte* registers, nint count)
    {
        byte* test = tests + selection.Test, left = registers + selection.Left, right = registers + selection.Right;
        byte* target = registers + selection.Target;
        Vector<byte> mask = new(selection.Mask);
        for (nint i = 0; i < count; i += Vector<byte>.Count)
        {
            Vector<byte> goesRight = Vector.Equals(Vector.Load(test + i) & mask, Vector<byte>.Zero);
            Vector.ConditionalSelect(goesRight, Vector.Load(right + i), Vector.Load(left + i)).Store(target + i);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void AddLeaves(byte* leaves, float* values, float* totals, nint count)
    {
        for (nint i = 0; i < count; i += 4)
        {
            totals[i] += values[leaves[i]];
            totals[i + 1] += values[leaves[i + 1]];
            totals[i + 2] += values[leaves[i + 2]];
            totals[i + 3] += values[leaves[i + 3]];
        }
    }

    // A block pays for every node, and one row need only visit those on its path. The leaves are added in the same order.
    [MethodImpl(Lanes.Hot)]
    private float Walk(Ensemble ensemble)
    {
        float total = ensemble.Bias;
        foreach (Tree tree in ensemble.Trees)
        {
            ref readonly TreeNode node = ref tree.Nodes[0];
            while (!node.IsLeaf)
            {
                float value = _block.Values(node.Input)[0];
                bool goesLeft = _inputs[node.Input].Kind == InputKind.Category
                    ? node.LeftLevels.Contains((int)value)
                    : value <= node.Threshold | (node.MissingGoesLeft & float.IsNaN(value));
                node = ref tree.Nodes[node.Left + (goesLeft ? 0 : 1)];
            }

            total += node.Value;
        }

        return ensemble.Addend is int addend ? total + _block.Values(addend)[0] : total;
    }

    private CompiledEnsemble Compile(Ensemble ensemble)
    {
        if (!_compiled.TryGetValue(ensemble, out CompiledEnsemble? compiled))
        {
            compiled = _compiled[ensemble] = new CompiledEnsemble(ensemble, _inputs);
            if (_tests.Length < (compiled.TestBytes * Size) + CacheLine)
            {
                _tests = Allocate(compiled.TestBytes);
            }
        }

        return compiled;
    }

    [MethodImpl(Lanes.Hot)]
    private void TestLevels(int input, byte* bytes)
    {
        new Span<byte>(bytes, CompiledEnsemble.BytesOf(_inputs[input]) * Size).Clear();
        ReadOnlySpan<float> levels = _block.Values(input)[.._block.Count];
        for (int i = 0; i < levels.Length; i++)
        {
            (uint index, uint bit) = Math.DivRem((uint)levels[i], CompiledEnsemble.BitsPerByte);
            bytes[(index * Size) + i] = (byte)(1 << (int)bit);
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Compare(ReadOnlySpan<CompiledEnsemble.Comparison> comparisons, byte* bytes)
    {
        int* bits = stackalloc int[Size];
        new Span<int>(bits, Size).Clear();
        for (int c = 0; c < comparisons.Length; c++)
        {
            ref float values = ref _block.Values(comparisons[c].Input)[0];
            Vector<float> threshold = new(comparisons[c].Threshold);
            Vector<int> bit = new(1 << c), missingGoesLeft = new(comparisons[c].MissingGoesLeft ? -1 : 0);
            for (int i = 0; i < _block.Count; i += Lanes.Count)
            {
                // A comparison with NaN is false either way round.
                var value = Vector.LoadUnsafe(ref values, (nuint)i);
                Vector<int> goesLeft = Vector.LessThanOrEqual(value, threshold) | (missingGoesLeft & ~Vector.GreaterThan(value, threshold));
                (Vector.Load(bits + i) | (goesLeft & bit)).Store(bits + i);
            }
        }

        for (int i = 0; i < _block.Count; i++)
        {
            bytes[i] = (byte)bits[i];
        }
    }

    // Both loops run on to the end of a vector of bytes. Whatever the tests hold there, it selects some leaf of the tree.
    [MethodImpl(Lanes.Hot)]
    private void AddTrees(CompiledEnsemble compiled, float* totals)
    {
        byte* tests = Aligned(_tests), registers = Aligned(_registers);
        nint count = _block.Count;
        fixed (float* values = CollectionsMarshal.AsSpan(compiled.LeafValues))
        fixed (CompiledEnsemble.Selection* selections = CollectionsMarshal.AsSpan(compiled.Selections))
        {
            int next = 0;
            foreach (CompiledEnsemble.Part part in CollectionsMarshal.AsSpan(compiled.Parts))
            {
                for (; next < part.End; next++)
                {
                    Select(in selections[next], tests, registers, count);
                }

                AddLeaves(registers + part.Result, values + part.FirstValue, totals, count);
            }
        }
    }
}
