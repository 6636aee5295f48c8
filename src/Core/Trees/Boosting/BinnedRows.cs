using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees.Boosting;

/// <summary>A shard's bins, twice: row by row for histograms, which read few rows whole, and input by input for splits.</summary>
internal sealed class BinnedRows
{
    public BinnedRows(FeatureRows rows, Binning binning)
    {
        (Binning, Count) = (binning, rows.Count);
        int width = binning.Inputs.Length;
        ByRow = GC.AllocateUninitializedArray<byte>((long)Count * width <= Array.MaxLength - HistogramKernel.CopyBytes
            ? (Count * width) + HistogramKernel.CopyBytes
            : throw new InputException(
                $"A shard of {Count:N0} rows and {width:N0} inputs is too large for trees. Give the job more shards."));
        ByInput = Array.ConvertAll(binning.Inputs, _ => GC.AllocateUninitializedArray<byte>(Count));
        InputBinner[] binners = [.. binning.Inputs.Zip(binning.Edges, (input, edges) => new InputBinner(input, edges))];
        Fill(rows, binners);
    }

    public Binning Binning { get; }

    public int Count { get; }

    public byte[] ByRow { get; }

    public byte[][] ByInput { get; }

    [MethodImpl(Lanes.Hot)]
    private void Fill(FeatureRows rows, InputBinner[] binners)
    {
        var block = new InputBlock(Binning.Inputs);
        int[] numbers = new int[InputBlock.Size];
        for (int first = 0; first < Count; first += InputBlock.Size)
        {
            int count = Math.Min(InputBlock.Size, Count - first);
            Vectors.CountFrom(first, numbers);
            block.Load(rows, numbers.AsSpan(0, count));
            for (int input = 0; input < binners.Length; input++)
            {
                Span<byte> bins = ByInput[input].AsSpan(first, count), byRow = ByRow.AsSpan((first * binners.Length) + input);
                binners[input].Bin(block.Values(input), bins);
                for (int i = 0; i < bins.Length; i++)
                {
                    byRow[i * binners.Length] = bins[i];
                }
            }
        }
    }
}
