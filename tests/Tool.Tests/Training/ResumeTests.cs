using DistOpt.Core.State;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Checkpoints;
using DistOpt.Training.Frontiers;
using DistOpt.Training.Runs;

namespace DistOpt.Tool.Tests.Training;

/// <summary>Runs that are saved, and restored on shards that have lost all their state, every few steps.</summary>
public sealed class ResumeTests : TrainingTest
{
    private const int StepsBetweenRestores = 23;

    [Theory]
    [InlineData("trees")]
    [InlineData("auto")]
    [InlineData("mlp")]
    public async Task A_job_ends_with_the_model_of_an_unbroken_run(string model)
    {
        PreparedJob job = Prepare(model);
        var unbroken = new JobRun(job, TimeProvider.System);
        await new JobRunner(null).RunInProcessAsync(unbroken, default);

        JobRun broken = await RunWithBreaksAsync(() => new JobRun(job, TimeProvider.System));

        Assert.Equal(ModelFile.ToBytes(unbroken.Trained.Model), ModelFile.ToBytes(broken.Trained.Model));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("auto")]
    public async Task A_frontier_ends_with_the_points_of_an_unbroken_one(string model)
    {
        PreparedJob job = Prepare(model);
        await new JobRunner(null).RunInProcessAsync(Sweep("unbroken"), default);

        await RunWithBreaksAsync(() => Sweep("broken"));

        Assert.All(
            (string[])[Frontier.Table, "bound-0.02/model.json", "bound-0.1/model.json"],
            file => Assert.Equal(File.ReadAllText(Scratch[$"unbroken/{file}"]), File.ReadAllText(Scratch[$"broken/{file}"])));

        Frontier Sweep(string folder) => new(job, 0, [0.02, 0.1], Directory.CreateDirectory(Scratch[folder]).FullName, TimeProvider.System);
    }

    [Fact]
    public async Task A_damaged_checkpoint_is_passed_over_with_a_warning()
    {
        PreparedJob job = Prepare("trees");
        var run = new JobRun(job, TimeProvider.System);
        var checkpoints = new CheckpointFolder(Scratch["checkpoints"], job.Fingerprint);
        using (var shards = new LocalShards(job.Problem.Layout))
        {
            for (int step = 0; step < 2; step++)
            {
                await run.StepAsync(shards, default);
                checkpoints.Save(Archive.Save(run));
            }

            await new JobRunner(null).RunAsync(run, shards, default);
        }

        string newest = Directory.GetFiles(Scratch["checkpoints"]).Max()!;
        File.WriteAllBytes(newest, File.ReadAllBytes(newest)[..^9]);
        var resumed = new JobRun(job, TimeProvider.System);
        await new JobRunner(new CheckpointFolder(Scratch["checkpoints"], job.Fingerprint)).RunInProcessAsync(resumed, default);

        Assert.Contains(resumed.Trained.Result.CodedWarnings, warning => warning.Code == "damaged-checkpoint");
        Assert.Equal(ModelFile.ToBytes(run.Trained.Model), ModelFile.ToBytes(resumed.Trained.Model));
    }

    private static async Task<T> RunWithBreaksAsync<T>(Func<T> create)
        where T : IJobRun
    {
        T run = create();
        while (true)
        {
            using var shards = new LocalShards(run.Job.Problem.Layout);
            for (int step = 0; step < StepsBetweenRestores; step++)
            {
                await run.StepAsync(shards, default);
                if (run.IsFinished)
                {
                    return run;
                }
            }

            byte[] state = Archive.Save(run);
            Archive.Restore(run = create(), state);
        }
    }

    private PreparedJob Prepare(string model)
    {
        File.WriteAllText(Data, Csv.TwoGroups(2500).ToString());
        string job = Scratch.Write(
            "job.yaml",
            $"{{data: {{train: data.csv, label: label}}, model: {model}, steps: 150, shards: 2, require: 'gap(recall by group) <= 0.02'}}");
        return PreparedJob.Prepare(JobFile.Load(job, []), Scratch["shards"], default);
    }
}
