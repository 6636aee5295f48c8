namespace DistOpt.Core.Trees.Boosting;

/// <summary>Inputs that the histogram kernel takes together. They share a stride, so that it addresses them by constants.</summary>
internal readonly record struct InputRun(int First, int Count, int Stride);

/// <summary>
/// How each input is cut into at most 256 bins, and where each bin lies in a histogram. A number's bin is the count of edges below it,
/// and one more bin holds its missing values. A category's bin is its level.
/// </summary>
internal sealed class Binning
{
    // The wide stride is no power of two, so that the inputs' commonest bins do not compete for one set of the cache.
    public const int WideStride = 264;
    public const int NarrowStride = 40;

    // A run's bins of one row fill a cache line, and its sums fit the second-level cache.
    public const int MostInputsOfARun = 64;

    private readonly int[] _offsets;

    /// <param name="inputs">Best in the order of their numbers of bins, which keeps histograms short.</param>
    /// <param name="edges">For each number, ascending; empty for a category.</param>
    public Binning(TreeInput[] inputs, float[][] edges)
    {
        (Inputs, Edges) = (inputs, edges);
        _offsets = new int[inputs.Length + 1];
        List<InputRun> runs = [];

        // Narrow inputs get runs of their own, unless one pass takes them along with the wide ones.
        int wide = Enumerable.Range(0, inputs.Length).Count(input => Bins(input) > NarrowStride);
        int together = inputs.Length <= HistogramKernel.MostWideInputsOfAPass ? inputs.Length : wide;
        foreach (int[] run in Enumerable.Range(0, together).Chunk(MostInputsOfARun)
            .Concat(Enumerable.Range(together, inputs.Length - together).Chunk(MostInputsOfARun)))
        {
            int stride = run.Max(Bins) <= NarrowStride ? NarrowStride : WideStride;
            Array.ForEach(run, input => _offsets[input + 1] = _offsets[input] + stride);
            runs.Add(new InputRun(run[0], run.Length, stride));
        }

        Runs = [.. runs];
    }

    public InputRun[] Runs { get; }

    public TreeInput[] Inputs { get; }

    public float[][] Edges { get; }

    public int HistogramLength => _offsets[^1];

    public static int Bins(TreeInput input, float[] edges) =>
        input.Kind == InputKind.Category ? input.Levels.Length + 1 : edges.Length + (input.MissingFeature < 0 ? 1 : 2);

    public int Bins(int input) => Bins(Inputs[input], Edges[input]);

    public int MissingBin(int input) => Edges[input].Length + 1;

    public int Offset(int input) => _offsets[input];
}
