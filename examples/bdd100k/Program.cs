// Fine-tunes CLIP on BDD100K's foggy scenes, while no other kind of weather is recognised worse. It was not run on BDD100K.
//
//   python export.py
//   dotnet run -- towers.pt bdd100k/labels/bdd100k_labels_images_train.json bdd100k/images/100k/train tuned.pt
using System.Text.Json.Nodes;
using DistOpt;
using DistOpt.Torch;
using static TorchSharp.torch;

const double Temperature = 0.05;
const int Side = 224, ImagesPerClass = 4000, Target = 1;
List<string> weather = ["clear", "foggy", "overcast", "partly cloudy", "rainy", "snowy"];
if (args is not [string network, string labelFile, string imageFolder, string output])
{
    Console.Error.WriteLine("Give the network, the labels, the images' folder and the file to write.");
    return 2;
}

(string Path, int Label)[] rows =
[
    .. JsonNode.Parse(File.ReadAllText(labelFile))!.AsArray()
        .Select(row => (Path.Combine(imageFolder, (string)row!["name"]!), Label: weather.IndexOf((string)row["attributes"]!["weather"]!)))
        .Where(row => row.Label >= 0).GroupBy(row => row.Label).SelectMany(kind => kind.Take(ImagesPerClass)),
];
Tensor labels = tensor(Array.ConvertAll(rows, row => (long)row.Label)), anchors = labels.eq(Target).nonzero().flatten();
jit.ScriptModule<Tensor, Tensor> towers = jit.load<Tensor, Tensor>(network);

// The statistics are the classes' losses. The old model's values of them are the bounds.
Tensor Logits(Tensor chosen) => towers.call(TorchImages.Read(chosen.data<long>().Select(row => rows[row].Path), 3, Side, Side));
Tensor Losses(TorchBatch batch) =>
    batch.StratumMeans(nn.functional.cross_entropy(Logits(batch.Rows), labels.index_select(0, batch.Rows), reduction: nn.Reduction.None));
int[] strata = Array.ConvertAll(rows, row => row.Label);
Tensor before = new TorchProblem(towers, rows.Length, Losses) { Strata = strata }.MeasureStatistics();
Tensor others = arange(weather.Count).ne(Target);

// A foggy image is contrasted with every caption, and its caption with the images of other weather.
Tensor Inner(Tensor terms, TorchBatch batch)
{
    Tensor logits = Logits(anchors.index_select(0, terms)), own = logits.select(1, Target);
    Tensor rivals = batch.Mean(Logits(batch.Rows).select(1, Target).exp() * labels.index_select(0, batch.Rows).ne(Target));
    return stack([(logits - own.unsqueeze(1)).exp().mean([1]), (rivals / own.exp()) + (1.0 / rows.Length)], 1);
}

var problem = new TorchProblem(towers, rows.Length, Losses)
{
    Strata = strata,
    Composition = new((int)anchors.numel(), Inner, inner => Temperature * inner.clamp_min(1.0 / rows.Length).log().sum(1)),
    Constraints = losses => (losses - before).masked_select(others),
};
var solver = new Solver("msvr")
{
    Steps = 60 * 400,
    Settings = { ["step"] = 1e-6, ["weight_decay"] = 0.1, ["batch"] = 256, ["constraint_batch"] = 10 * weather.Count, ["beta"] = 10 },
};
Solution solution = solver.Train(problem);
jit.save(towers, output);
Console.WriteLine($"Contrastive loss {solution.Objective:G4}; largest rise in another class's loss {solution.Violation:G4}.");
return 0;
