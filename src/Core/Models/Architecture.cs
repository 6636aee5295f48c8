namespace DistOpt.Core.Models;

/// <summary>
/// A linear model or a perceptron with ReLU between its layers. The parameters are the layers in order, each a
/// row-major matrix with one row per input, then a row of biases. Only the files of this model name its layers.
/// </summary>
internal sealed class Architecture
{
    private readonly int[] _offsets;

    public Architecture(int features, IReadOnlyList<int> hidden, int classes)
    {
        (Hidden, Classes) = (hidden, classes);
        Widths = [features, .. hidden, classes == 2 ? 1 : classes];
        _offsets = new int[Widths.Count];
        for (int layer = 0; layer < Layers; layer++)
        {
            long end = _offsets[layer] + ((Widths[layer] + 1L) * Widths[layer + 1]);
            _offsets[layer + 1] = end <= MostParameters
                ? (int)end
                : throw new InputException(
                    $"The model would have over {MostParameters:N0} parameters. Use fewer features or smaller layers.");
        }
    }

    public static int MostParameters => 50_000_000;

    public IReadOnlyList<int> Hidden { get; }

    public int Classes { get; }

    /// <summary>The number of features, of each hidden layer's units, and of outputs.</summary>
    public IReadOnlyList<int> Widths { get; }

    public int Features => Widths[0];

    public int Outputs => Widths[^1];

    public int Layers => Widths.Count - 1;

    public int Parameters => _offsets[^1];

    public bool IsLinear => Layers == 1;

    /// <summary>Tells it from others.</summary>
    public string Key => field ??= string.Join('x', Widths);

    /// <summary>The parameters that are weights rather than biases.</summary>
    public IReadOnlyList<Range> Weights => field ??= [.. Enumerable.Range(0, Layers).Select(layer => WeightsAt(layer)..BiasesAt(layer))];

    /// <summary>The parameters that multiply a feature.</summary>
    public Range WeightsOf(int feature) => (feature * Widths[1])..((feature + 1) * Widths[1]);

    /// <summary>About how many multiply-adds it takes to score a row that stores this many values.</summary>
    public long CostPerRow(int values) => ((values + 8L) * Widths[1]) + Parameters - BiasesAt(0);

    public override string ToString() => Key;

    /// <summary>Where a layer's matrix starts.</summary>
    public int WeightsAt(int layer) => _offsets[layer];

    /// <summary>Where a layer's biases start.</summary>
    public int BiasesAt(int layer) => _offsets[layer + 1] - Widths[layer + 1];
}
