using DistOpt.Core.Oracles;
using DistOpt.Experiments.Networks;
using DistOpt.Experiments.Published;
using DistOpt.Torch;
using TorchSharp;
using static TorchSharp.torch;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// The MSVR paper's §6.2 on images. The old model has seen ten sandals among a thousand images of each other class. It is fine-tuned
/// on sandals by the two-way contrastive loss, while no other class's loss may rise by more than 0.01.
/// </summary>
internal static class DeepNonForgettingExperiment
{
    private const int Target = 5;
    private const int ImagesPerClass = 1000;
    private const int TargetImagesSeen = 10;
    private const int Anchors = 256;
    private const double Tolerance = 0.01;
    private const long PretrainingSteps = 2000;
    private const long Steps = 1200;

    public static Instance On(string[] paths, CancellationToken cancellation)
    {
        LibTorch.Require();
        LibTorch.MakeRepeatable();
        ImageTextTowers towers = TorchRuntime.Seeded(0, () => new ImageTextTowers(FashionMnist.Classes));
        Pretrain(towers, FashionMnist.Read(paths[0], paths[1], label => label == Target ? TargetImagesSeen : ImagesPerClass), cancellation);
        towers.FreezeLowerLayers();

        FashionMnist train = FashionMnist.Read(paths[0], paths[1], _ => ImagesPerClass);
        FashionMnist test = FashionMnist.Read(paths[2], paths[3], _ => ImagesPerClass);
        double[] before = ByClass(towers, train, LossOf);
        var problem = TensorProblem.Of(NonForgetting(towers, train, before));

        (string Name, double Value)[] Figures(double[] x)
        {
            problem.Shard.Parameters.Write(x);
            double[] losses = ByClass(towers, train, LossOf);
            double[] accuracies = ByClass(towers, test, (logits, labels) => logits.argmax(1).eq(labels));
            return
            [
                ("target loss", losses[Target]),
                ("largest rise", losses.Zip(before, (now, then) => now - then).Where((_, k) => k != Target).Max()),
                ("target test accuracy", accuracies[Target]),
                ("others' test accuracy", accuracies.Where((_, k) => k != Target).Average()),
            ];
        }

        const string Shared =
            "optimizer=adamw step=0.0003 weight_decay=0.1 decay=cosine batch=128 constraint_batch=100 margin=0.005 output=last";
        MethodConfig Run(string method, string variant, string beta) => new(method, variant, Steps, $"{beta} {Shared} check_every=250");
        MethodConfig[] configs =
        [
            Run("msvr", "plain fine-tuning", "beta=1e-12"),
            .. MethodConfig.Each("beta", 1, 10).Select(beta => Run("msvr", beta, beta)),
            .. MethodConfig.Each("beta", 1, 10, 100).Select(beta => Run("squared-hinge", beta, beta)),
        ];
        IEnumerable<string> old =
            Figures(problem.Start(0)).Select(figure => FormattableString.Invariant($"{figure.Name} {figure.Value:G4}"));
        return new Instance("", problem, new LocalOracle([problem.Shard]), configs)
        {
            Note = FormattableString.Invariant(
                $"The target is sandals; another class's loss may rise by {Tolerance}. Old model: {string.Join(", ", old)}."),
            StationarityPasses = 0,
            StationarityPoints = 0,
            Figures = Figures,
        };
    }

    private static Tensor LabelsOf(FashionMnist data) => tensor(Array.ConvertAll(data.Labels, label => (long)label));

    private static Tensor LossOf(Tensor logits, Tensor labels) => nn.functional.cross_entropy(logits, labels, reduction: nn.Reduction.None);

    private static void Pretrain(ImageTextTowers towers, FashionMnist data, CancellationToken cancellation)
    {
        Tensor labels = LabelsOf(data);
        var problem = new TorchProblem(towers, data.Labels.Length, batch =>
            batch.Mean(LossOf(towers.call(data.Pixels.index_select(0, batch.Rows)), labels.index_select(0, batch.Rows))));
        new Solver("auto") { Steps = PretrainingSteps, Settings = { ["step"] = 0.003 } }.Train(problem, cancellation);
        cancellation.ThrowIfCancellationRequested();
    }

    // With s = cosine/τ, an anchor's loss is τ·ln mean exp(s′ − s) over the texts, plus the same over the images. Other sandals
    // have the anchor's own text, so they are not contrasted with it. Each mean includes the anchor itself, which keeps it above zero.
    private static TorchProblem NonForgetting(ImageTextTowers towers, FashionMnist data, double[] before)
    {
        int rows = data.Labels.Length;
        Tensor labels = LabelsOf(data), isOther = labels.ne(Target).to_type(ScalarType.Float32);
        Tensor anchors = labels.eq(Target).nonzero().flatten()[TensorIndex.Slice(0, Anchors)];
        Tensor others = tensor(Enumerable.Range(0, FashionMnist.Classes).Where(k => k != Target).Select(k => (long)k).ToArray());
        Tensor ceilings = tensor(before) + Tolerance - ExperimentCatalog.Rounding;
        Tensor floors = tensor([1.0 / FashionMnist.Classes, 1.0 / rows]);
        Tensor Logits(Tensor chosen) => towers.call(data.Pixels.index_select(0, chosen));

        Tensor Inner(Tensor terms, TorchBatch batch)
        {
            Tensor logits = Logits(anchors.index_select(0, terms)), own = logits.select(1, Target);
            Tensor rivals = batch.Mean(Logits(batch.Rows).select(1, Target).exp() * isOther.index_select(0, batch.Rows));
            return stack([(logits - own.unsqueeze(1)).exp().mean([1]), (rivals / own.exp()) + (1.0 / rows)], 1);
        }

        return new TorchProblem(towers, rows, batch => batch.StratumMeans(LossOf(Logits(batch.Rows), labels.index_select(0, batch.Rows))))
        {
            Strata = data.Labels,
            RowsPerPass = 1024,
            Composition = new TorchComposition(
                (int)anchors.numel(), Inner, inner => ImageTextTowers.Temperature * inner.maximum(floors).log().sum(1)),
            Constraints = losses => (losses - ceilings).index_select(0, others),
        };
    }

    private static double[] ByClass(ImageTextTowers towers, FashionMnist data, Func<Tensor, Tensor, Tensor> measure)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable untracked = no_grad();
        double[] values = measure(towers.call(data.Pixels), LabelsOf(data)).to_type(ScalarType.Float64).data<double>().ToArray();
        return [.. Enumerable.Range(0, FashionMnist.Classes).Select(k => values.Where((_, row) => data.Labels[row] == k).Average())];
    }
}
