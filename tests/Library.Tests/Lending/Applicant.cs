using System.Text.Json;
using DistOpt.Core.Sampling;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace DistOpt.Library.Tests.Lending;

/// <summary>Group b has less of x, and z hints at the group. The champion knows the true probability, and the true mean amount.</summary>
public sealed record Applicant(
    double X, double Z, string? Group, double? Pa, double Pb, double? Champion, string Label, double Expected, double Amount)
{
    public static Applicant[] Draw(int count, ulong seed) => [.. Enumerable.Range(0, count).Select(i =>
    {
        var random = new CounterRng(seed, i);
        double pb = Math.Round(1 / (1 + Math.Exp(1 - (3 * random.Normal()))), 3);
        bool isB = random.Uniform() < pb;
        (double x, double z) = (random.Normal() - (isB ? 0.8 : 0), random.Normal() + (isB ? 2 : 0));
        (double p, double mean) = (1 / (1 + Math.Exp(-(1.5 * x) - 0.6)), 100 + (10 * x));
        return new Applicant(
            x, z, isB ? "b" : "a", 1 - pb, pb, p, random.Uniform() < p ? "yes" : "no", mean, mean + (10 * random.Normal()));
    })];

    public static TrainingOptions Options(string model, params string[] rules) =>
        new() { Label = "label", Model = model, Features = ["x", "z"], Require = rules };

    public static Task<TrainingResult> TrainAsync(Applicant[] rows, TrainingOptions options) =>
        Trainer.TrainAsync(TabularData.FromRecords(rows), options);

    public static bool[] Approved(Classifier model, Applicant[] rows) =>
        [.. model.PredictAll(TabularData.FromRecords(rows)).Select(row => row.Label == "yes")];

    /// <summary>The weighted share of approvals.</summary>
    public static double Rate(Applicant[] rows, bool[] approved, Func<Applicant, double> weight) =>
        rows.Where((_, i) => approved[i]).Sum(weight) / rows.Sum(weight);

    public static double Gap(Applicant[] rows, bool[] approved) =>
        Math.Abs(Rate(rows, approved, row => row.Group == "a" ? 1 : 0) - Rate(rows, approved, row => row.Group == "b" ? 1 : 0));

    public static JsonElement Document(TrainingResult result) => JsonElement.Parse(result.ToJson());

    public static Classifier Reloaded(Classifier model)
    {
        using var saved = new MemoryStream();
        model.Save(saved);
        return Classifier.Load(new MemoryStream(saved.ToArray()));
    }

    public static T[] ThroughOnnx<T>(TrainedModel model, Applicant[] rows, string output)
    {
        using var onnx = new MemoryStream();
        model.ExportOnnx(onnx);
        using var session = new InferenceSession(onnx.ToArray());
        using var outputs = session.Run([.. model.Columns.Select(name => NamedOnnxValue.CreateFromTensor(
            name, new DenseTensor<double>(
                Array.ConvertAll(rows, row => (double)typeof(Applicant).GetProperty(name)!.GetValue(row)!), [rows.Length, 1])))]);
        return [.. outputs.Single(port => port.Name == output).AsEnumerable<T>()];
    }
}
