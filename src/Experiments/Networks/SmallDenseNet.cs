using TorchSharp.Modules;
using static TorchSharp.torch;
using static TorchSharp.torch.nn;

namespace DistOpt.Experiments.Networks;

/// <summary>
/// A densely connected network (Huang et al., 2017) for 28 × 28 images: two blocks of two layers, with a growth rate of 8 and no
/// batch normalisation. It gives one output.
/// </summary>
internal static class SmallDenseNet
{
    private const int Width = 16;
    private const int Growth = 8;
    private const int BlockWidth = Width + (2 * Growth);

    public static Sequential Create() => Sequential(
        Conv2d(1, Width, 4, stride: 4),
        new DenseLayer(Width),
        new DenseLayer(Width + Growth),
        ReLU(),
        Conv2d(BlockWidth, Width, 1),
        AvgPool2d(3, stride: 2),
        new DenseLayer(Width),
        new DenseLayer(Width + Growth),
        ReLU(),
        Flatten(),
        Linear(BlockWidth * 3 * 3, 1));

    /// <summary>Adds new channels to all those before it.</summary>
    private sealed class DenseLayer : Module<Tensor, Tensor>
    {
        private readonly Conv2d _convolution;

        public DenseLayer(int channels)
            : base(nameof(DenseLayer))
        {
            _convolution = Conv2d(channels, Growth, 3, padding: 1);
            RegisterComponents();
        }

        public override Tensor forward(Tensor input) => cat([input, _convolution.call(input.relu())], 1);
    }
}
