using System.Diagnostics;
using DistOpt.Core.Methods;
using DistOpt.Core.Oracles;
using DistOpt.Experiments.Catalog;
using DistOpt.Torch;
using TorchSharp;
using static TorchSharp.torch;

namespace DistOpt.Benchmarks;

internal static class TorchProbes
{
    private const int Rows = 256;
    private const int Batch = 128;
    private const int Rounds = 15;

    /// <summary>
    /// A step of msvr under two ROC constraints a threshold, and a plain AdamW step of the same network on the same libtorch. Both
    /// take 128 images of 3 × 32 × 32 on one thread. The peak memory is read before the plain step has run.
    /// </summary>
    public static Dictionary<string, double> MsvrBesidePlainStep(string file, int thresholds)
    {
        LibTorch.Require();
        LibTorch.MakeRepeatable();
        Tensor images = rand(Rows, 3, 32, 32), labels = rand(Rows).round();
        int[] strata = [.. Enumerable.Range(0, Rows).Select(row => row % 4)];
        var problem = TensorProblem.Of(DeepAucExperiment.RocConstrained(jit.load<Tensor, Tensor>(file), images, strata, thresholds));
        Dictionary<string, string> settings = new() { ["optimizer"] = "adamw", ["step"] = "0.001", ["batch"] = $"{Batch}" };
        Method msvr = MethodCatalog.Create(new MethodSpec("msvr", settings), problem, seed: 0, steps: 1_000_000);
        var oracle = new LocalOracle([problem.Shard]);
        void ConstrainedStep() => msvr.StepAsync(oracle, CancellationToken.None).AsTask().Wait();

        Timing.Medians(3, ConstrainedStep);
        double peak = Process.GetCurrentProcess().PeakWorkingSet64;

        jit.ScriptModule<Tensor, Tensor> network = jit.load<Tensor, Tensor>(file);
        optim.Optimizer optimizer = optim.AdamW(network.parameters());
        void PlainStep()
        {
            using DisposeScope scope = NewDisposeScope();
            Tensor rows = randint(Rows, [Batch]), scores = network.call(images.index_select(0, rows)).flatten();
            optimizer.zero_grad();
            nn.functional.binary_cross_entropy_with_logits(scores, labels.index_select(0, rows)).backward();
            optimizer.step();
        }

        double[] seconds = Timing.Medians(Rounds, ConstrainedStep, PlainStep);
        return new() { ["msvr"] = seconds[0], ["plain"] = seconds[1], ["peak"] = peak };
    }
}
