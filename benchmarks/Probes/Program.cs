using System.Globalization;
using System.Text.Json;
using DistOpt.Benchmarks;

// The measurements that need DistOpt's internals or ML.NET. benchmarks/run calls them in turn with their peers.
Dictionary<string, double> figures = args switch
{
    ["kernel"] => KernelProbes.DenseBesideScalar(),
    ["perceptron", string batch] => KernelProbes.PerceptronStep(Number(batch)),
    ["export", string job, string folder] => PassProbes.Export(job, folder),
    ["dense", string folder] => PassProbes.DenseBesideBandwidth(folder),
    ["sparse", string folder, string features] => PassProbes.Sparse(folder, Number(features)),
    ["score", string model, string table] => PassProbes.Score(model, table),
    ["mlnet", string folder, string features, string fits] => MLNetPeer.Fit(folder, Number(features), Number(fits)),
    ["sep", string table, string features] => SepPeer.Parse(table, Number(features)),
    ["torch", string file, string thresholds] => TorchProbes.MsvrBesidePlainStep(file, Number(thresholds)),
    _ => throw new ArgumentException("Unknown probe. See benchmarks/comparisons for the calls."),
};
Console.WriteLine(JsonSerializer.Serialize(figures));

static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);
