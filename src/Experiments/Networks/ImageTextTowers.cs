using TorchSharp.Modules;
using static TorchSharp.torch;
using static TorchSharp.torch.nn;

namespace DistOpt.Experiments.Networks;

/// <summary>
/// CLIP in small: one tower embeds an image and the other a class's name, which is one token. An image's logit for a class is
/// the cosine of the two embeddings over τ.
/// </summary>
internal sealed class ImageTextTowers : Module<Tensor, Tensor>
{
    public const double Temperature = 0.05;

    private const int Width = 32;

    private readonly Sequential _imageStem;
    private readonly Sequential _imageHead;
    private readonly Embedding _tokens;
    private readonly Linear _textHead;

    public ImageTextTowers(int classes)
        : base(nameof(ImageTextTowers))
    {
        _imageStem = Sequential(Conv2d(1, 16, 4, stride: 4), ReLU());
        _imageHead = Sequential(Conv2d(16, 32, 3, stride: 2), ReLU(), Flatten(), Linear(32 * 3 * 3, 64), ReLU(), Linear(64, Width));
        _tokens = Embedding(classes, Width);
        _textHead = Linear(Width, Width);
        RegisterComponents();
    }

    /// <summary>Keeps the lower layer of each tower as it is, as fine-tuning does.</summary>
    public void FreezeLowerLayers()
    {
        foreach (Parameter parameter in _imageStem.parameters().Concat(_tokens.parameters()))
        {
            parameter.requires_grad = false;
        }
    }

    /// <summary>[images, classes].</summary>
    public override Tensor forward(Tensor input) =>
        Unit(_imageHead.call(_imageStem.call(input))).matmul(Unit(_textHead.call(_tokens.weight!)).T) / Temperature;

    private static Tensor Unit(Tensor embeddings) => embeddings / embeddings.norm(1, keepdim: true);
}
