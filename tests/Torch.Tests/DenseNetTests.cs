using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using DistOpt.Core.Learners;
using DistOpt.Core.Modules;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Shards;
using DistOpt.Data.Jobs;
using DistOpt.Training.Runs;

namespace DistOpt.Torch.Tests;

public sealed class DenseNetTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task DenseNet121_has_PyTorch_s_gradient_and_takes_constrained_steps_on_CheXpert_s_layout()
    {
        PyTorch.RequireLibTorch();
        await PyTorch.RunAsync(_scratch.Root, """
            import torchvision
            random, rows = np.random.default_rng(0), ["Path,Sex,Age,Frontal/Lateral,AP/PA,Edema"]
            for i in range(4):
                path = f"CheXpert-v1.0-small/train/patient0000{i}/study1/view1_frontal.jpg"
                os.makedirs(os.path.dirname(path))
                Image.fromarray(random.integers(0, 256, (8, 10), np.uint8)).resize((390, 320), Image.BICUBIC).save(path)
                rows.append(f"{path},{['Female', 'Male'][i // 2]},{50 + i},Frontal,AP,{i % 2}.0")
            open("CheXpert-v1.0-small/train.csv", "w").write("\n".join(rows))
            torch.jit.script(torchvision.models.densenet121(num_classes=1).eval()).save("densenet.pt")
            """);
        string path = _scratch.Write("job.yaml", """
            data: {train: CheXpert-v1.0-small/train.csv, label: Edema, image: Path, image_size: 224, image_channels: 3}
            model: {kind: torch, file: densenet.pt, batch: 2, learning_rate: 0.0001}
            method: {name: msvr, output: last, check_every: 10}
            minimize: log_loss
            steps: 2
            holds_on: training
            require:
              - gap(log_loss by Sex) <= 0.00001
            """);
        PreparedJob job = PreparedJob.Prepare(JobFile.Load(path, []), _scratch["data"], CancellationToken.None);
        using var shards = new LocalShards(job.Problem.Layout);
        var definition = new ModuleDefinition(null, File.ReadAllBytes(_scratch["densenet.pt"]), [3, 224, 224], 1, [], "cpu");
        var problem = new NetworkProblem(job.Problem, job.Spec.Model.ArchitectureFor(definition.Features, 2));
        var view = new ModuleView(problem.Architecture, problem.Layout.Strata, problem.Sums, RowSelection.All, definition.Key)
        {
            Recovery = () => new LoadModuleTask(definition),
        };
        double[] start = definition.Load().ReadParameters();
        var query = new Query(start) { Weightings = [problem.Weigh(1, [], new double[job.Problem.Sums])] };

        Reply reply = await new ShardOracle(shards.Of(job.Data.Train), view).AskAsync(query, CancellationToken.None);
        LearnerFactory learners = job.CreateLearners()[0];
        Learner learner = learners.Create(learners.Request(job.Problem.Requirements));
        while (learner.Stop == StopReason.None)
        {
            await learner.StepAsync(shards.Of(job.Data.Train), CancellationToken.None);
        }

        // PyTorch is given our pixels, since two JPEG decoders round differently. ImageTests compares those.
        using (var files = new OpenShards(job.Data.Train, 0, job.Shards, job.Problem.Layout))
        {
            using FileStream pixels = File.Create(_scratch["rows"]);
            foreach (TableShard shard in files.Shards)
            {
                for (int row = 0, width = definition.Features; row < shard.Rows.Features.Count; row++)
                {
                    float label = shard.Layout.Labels[Array.FindLastIndex(shard.Rows.StratumStarts, first => first <= row)];
                    pixels.Write(MemoryMarshal.AsBytes<float>([label, .. shard.Rows.Features.Dense.Span.Slice(row * width, width)]));
                }
            }
        }

        await PyTorch.RunAsync(_scratch.Root, """
            rows, network = torch.tensor(np.fromfile("rows", np.float32)).view(4, -1), torch.jit.load("densenet.pt")
            nn.functional.binary_cross_entropy_with_logits(network(rows[:, 1:].view(4, 3, 224, 224))[:, 0], rows[:, 0]).backward()
            torch.cat([parameter.grad.flatten() for parameter in network.parameters()]).double().numpy().tofile("gradient")
            """);
        double[] expected = MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(_scratch["gradient"])).ToArray();
        Assert.Equal(6_954_881, expected.Length);
        double error = TensorPrimitives.Distance<double>(expected, reply.Gradients[0]) / TensorPrimitives.Norm<double>(expected);
        TestContext.Current.TestOutputHelper!.WriteLine($"Relative error of the gradient: {error:G2}");

        // Two versions of libtorch round differently, which moves a few units across a ReLU's kink or changes a pool's maximum.
        Assert.InRange(error, 0, 5e-3);
        Assert.Equal((StopReason.StepLimit, 2), (learner.Stop, learner.Progress.Steps));
        Assert.InRange(learner.Parameters.Zip(start, (now, then) => Math.Abs(now - then)).Max(), 1e-5, 1e-3);
    }
}
