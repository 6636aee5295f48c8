using DistOpt.Core;
using DistOpt.Experiments.Published;

namespace DistOpt.Experiments.Catalog;

/// <summary>The experiments, by name.</summary>
internal static class ExperimentCatalog
{
    /// <summary>
    /// Shards add up in float32. Bounds are tightened by this share, so that an answer is feasible in float64 too.
    /// </summary>
    public const double Rounding = 1e-6;

    private const string Scad = "Hinge loss and SCAD under demographic parity (Liu and Xu, 4.1)";
    private const string Roc = "Least ROC gap under a loss budget (Liu and Xu, 1.4; Huang and Lin, 12)";
    private const string Wasserstein = "Least Wasserstein distance under a loss budget (Huang and Lin, 14)";
    private const string NeymanPearson = "Multiclass Neyman-Pearson classification (Ma, Lin and Yang, 11)";
    private const string Auc = "AUC of a perceptron under 14 ROC constraints (MSVR paper, 6.1)";

    private static readonly string[] A9a = ["a9a", "a9a.t"];
    private static readonly string[] Compas = [PublishedSets.CompasFile];

    public static IReadOnlyList<Experiment> All { get; } =
    [
        new("scad-parity-a9a", Scad, A9a, (paths, _) => [ScadExperiment.OnA9a(paths)]),
        new("scad-parity-compas", Scad, Compas, (paths, _) => [ScadExperiment.On(PublishedSets.Compas(paths[0]).Split())]),
        new("roc-a9a", Roc, A9a, RocExperiment.OnA9a),
        new("roc-compas", Roc, Compas, (paths, stop) => [RocExperiment.On(PublishedSets.Compas(paths[0]).Split(), stop)]),
        new("roc-bank", Roc, ["bank-additional-full.csv"],
            (paths, stop) => [RocExperiment.On(PublishedSets.Bank(paths[0]).Split(), stop)]),
        new("wasserstein-german", Wasserstein, ["german.data"],
            (paths, stop) => [WassersteinExperiment.On(PublishedSets.German(paths[0]).Split(), stop)]),
        new("wasserstein-compas", Wasserstein, Compas,
            (paths, stop) => [WassersteinExperiment.On(PublishedSets.Compas(paths[0]).Split(), stop)]),
        new("neyman-pearson-pendigits", NeymanPearson, ["pendigits"],
            (paths, _) => [NeymanPearsonExperiment.On(PublishedSets.Classes(paths[0], 17, 0, 10))]),
        new("neyman-pearson-segment", NeymanPearson, ["segment.dat"],
            (paths, _) => [NeymanPearsonExperiment.On(PublishedSets.Classes(paths[0], 20, 19, 7))]),
        new("neyman-pearson-usps", NeymanPearson, ["zip.train.gz"], (paths, _) => [NeymanPearsonExperiment.On(Usps(paths[0]))]),
        new("auc-roc-adult", Auc, ["adult.data"], (paths, _) => AucExperiment.On(PublishedSets.Adult(paths[0]))),
        new("auc-roc-compas", Auc, Compas, (paths, _) => AucExperiment.On(PublishedSets.Compas(paths[0]))),
        new(
            "non-forgetting-usps",
            "Learn one class better while no other gets worse (MSVR paper, 6.2)",
            ["zip.train.gz", "zip.test.gz"],
            (paths, stop) => [NonForgettingExperiment.On(Usps(paths[0]), Usps(paths[1]), stop)]),
        new("auc-roc-fashion", "AUC of a densely connected network under 14 ROC constraints (MSVR paper, 6.1)", FashionMnist.Files,
            (paths, _) => [DeepAucExperiment.On(paths)]),
        new("non-forgetting-fashion", "Two towers learn one class while no other gets worse (MSVR paper, 6.2)", FashionMnist.Files,
            (paths, stop) => [DeepNonForgettingExperiment.On(paths, stop)]),
        new("equality", "Six Hock-Schittkowski problems with a noisy objective (for Wang, Ma and Yuan)", [],
            (_, _) => EqualityExperiment.All()),
    ];

    public static Experiment Named(string name) => All.FirstOrDefault(experiment => experiment.Name == name)
        ?? throw new InputException(
            $"Unknown experiment {MessageText.Quote(name)}. {MessageText.Suggest(name, All.Select(known => known.Name))}");

    private static Problems.Cohort[] Usps(string path) => PublishedSets.Classes(path, 257, 0, 10);
}
