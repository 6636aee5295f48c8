using DistOpt.Core.Oracles;
using DistOpt.Experiments.Networks;
using DistOpt.Experiments.Published;
using DistOpt.Torch;
using TorchSharp;
using static TorchSharp.torch;

namespace DistOpt.Experiments.Catalog;

/// <summary>
/// The MSVR paper's §6.1 on images: a densely connected network tells shirts from T-shirts under 14 ROC constraints. The data has
/// no groups, so ours are the images brighter than the median and the others. Scores pass through 3·tanh(s/3), so that the network
/// cannot meet the constraints by moving its scores past every threshold.
/// </summary>
internal static class DeepAucExperiment
{
    private const int Negative = 0;
    private const int Positive = 6;
    private const double Kappa = 0.005;
    private const int ScoreLimit = 3;
    private const long Steps = 1500;

    public static Instance On(string[] paths)
    {
        LibTorch.Require();
        LibTorch.MakeRepeatable();
        static int Most(int label) => label is Negative or Positive ? int.MaxValue : 0;
        FashionMnist train = FashionMnist.Read(paths[0], paths[1], Most), test = FashionMnist.Read(paths[2], paths[3], Most);
        float median = Brightness(train).Order().ElementAt(train.Labels.Length / 2);
        nn.Module<Tensor, Tensor> network = TorchRuntime.Seeded(0, SmallDenseNet.Create);
        var problem = TensorProblem.Of(RocConstrained(network, train.Pixels, Strata(train, median)));

        (string, double)[] Figures(double[] x)
        {
            problem.Shard.Parameters.Write(x);
            float[] scores = AllScores(network, train);
            return
            [
                ("AUC", Auc(scores, train)),
                ("test AUC", Auc(AllScores(network, test), test)),
                ("scores above 0", scores.Average(score => score > 0 ? 1.0 : 0)),
                ("counted gap at 0", CountedGap(scores, Strata(train, median))),
            ];
        }

        const string Stepping = "optimizer=adamw step=0.003 decay=cosine batch=128 output=last check_every=1000";
        const string Tracking = "gamma=0.001 gamma_prime=theory anchor_every=125 margin=0.002";
        MethodConfig Run(string method, string variant, string beta) => new(method, variant, Steps, $"{beta} {Stepping} {Tracking}");
        MethodConfig[] configs =
        [
            Run("msvr", "no penalty", "beta=1e-12"),
            .. MethodConfig.Each("beta", 1, 2, 4).Select(beta => Run("msvr", beta, beta)),
            .. MethodConfig.Each("beta", 4, 40, 400).Select(beta => Run("squared-hinge", beta, beta)),
        ];
        return new Instance("", problem, new LocalOracle([problem.Shard]), configs)
        {
            Note = FormattableString.Invariant(
                $"Shirts against T-shirts: {train.Labels.Length:N0} images, in groups above and below a mean brightness of {median:F3}."),
            StationarityPasses = 0,
            StationarityPoints = 0,
            Figures = Figures,
        };
    }

    /// <summary>
    /// Minimises −mean σ(sᵢ − sⱼ) over positives i and negatives j. At each threshold τ of −3, …, 3, and within each class, the two
    /// groups' means of σ(s − τ) may differ by at most κ.
    /// </summary>
    /// <param name="network">Gives one output for an image.</param>
    /// <param name="images">The rows.</param>
    /// <param name="strata">For each row: 0 and 1 are the groups' negatives, 2 and 3 their positives.</param>
    /// <param name="thresholdCount">How many thresholds span that range.</param>
    public static TorchProblem RocConstrained<T>(T network, Tensor images, int[] strata, int thresholdCount = 7)
        where T : nn.Module, nn.IModule<Tensor, Tensor>
    {
        Tensor isPositive = tensor(Array.ConvertAll(strata, stratum => stratum >= 2 ? 1f : 0));
        Tensor thresholds = linspace(-ScoreLimit, ScoreLimit, thresholdCount);
        Tensor Statistics(TorchBatch batch)
        {
            Tensor scores = Scores(network, images.index_select(0, batch.Rows)), positive = isPositive.index_select(0, batch.Rows);
            Tensor positives = batch.Weights * positive, negatives = batch.Weights - positives;
            Tensor ordered = (scores.unsqueeze(1) - scores).sigmoid();
            Tensor pairs = positives.matmul(ordered).matmul(negatives) / (positives.sum() * negatives.sum());
            Tensor rates = batch.StratumMeans((scores.unsqueeze(1) - thresholds).sigmoid());
            return cat([-pairs.unsqueeze(0), rates[2] - rates[3], rates[0] - rates[1]]);
        }

        return new TorchProblem(network, strata.Length, Statistics)
        {
            Strata = strata,
            Constraints = statistics => statistics[TensorIndex.Slice(1)].abs() - (Kappa - ExperimentCatalog.Rounding),
        };
    }

    private static Tensor Scores(nn.IModule<Tensor, Tensor> network, Tensor images) =>
        ScoreLimit * (network.call(images).flatten() / ScoreLimit).tanh();

    private static float[] AllScores(nn.Module<Tensor, Tensor> network, FashionMnist data)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable untracked = no_grad();
        return Scores(network, data.Pixels).data<float>().ToArray();
    }

    private static float[] Brightness(FashionMnist data) => data.Pixels.mean([1, 2, 3]).data<float>().ToArray();

    private static int[] Strata(FashionMnist data, float median) =>
        [.. data.Labels.Zip(Brightness(data), (label, brightness) => (label == Positive ? 2 : 0) + (brightness > median ? 1 : 0))];

    private static double Auc(float[] scores, FashionMnist data) =>
        AucExperiment.CountedAuc(scores, Array.ConvertAll(data.Labels, label => label == Positive));

    // The larger of the groups' gaps in the true and in the false positive rate, for real decisions at a threshold of 0.
    private static double CountedGap(float[] scores, int[] strata)
    {
        double Rate(int stratum) => scores.Where((_, row) => strata[row] == stratum).Average(score => score > 0 ? 1.0 : 0);
        return Math.Max(Math.Abs(Rate(0) - Rate(1)), Math.Abs(Rate(2) - Rate(3)));
    }
}
