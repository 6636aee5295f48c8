using System.Text;
using DistOpt.Client;
using DistOpt.Contracts.Jobs;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>A small job with six shards and a requirement that binds, and what it must give on every route.</summary>
internal sealed class SampleJob
{
    /// <summary>Enough that the job is still running whenever a test looks.</summary>
    public const long Endless = 1_000_000_000;

    private readonly string _folder;

    public SampleJob(
        Scratch scratch, int seed = 0, long steps = 300, string method = "auto", string model = "linear", int shards = 6,
        bool ofAmounts = false)
    {
        string name = Invariant($"{method}-{seed}-{steps}-{(uint)model.GetHashCode(StringComparison.Ordinal)}-{shards}");
        _folder = scratch[name];
        Data = scratch.Write($"{name}/loans.csv", Table(seed));
        File = scratch.Write($"{name}/job.yaml", Invariant($$"""
            data: {label: {{(ofAmounts ? "income" : "repaid")}}, train: loans.csv}
            require: ["gap({{(ofAmounts ? "mean_prediction" : "positive_rate")}} by region) <= 0.05"]
            holds_on: training
            method: {{method}}
            model: {{model}}
            shards: {{shards}}
            seed: {{seed}}
            steps: {{steps}}
            """));
    }

    public string Data { get; }

    public string File { get; }

    public JobSpec Spec => JobFile.Load(File, []);

    public PreparedJob Prepared => field ??= PreparedJob.Prepare(Spec, Path.Combine(_folder, "prepared"), CancellationToken.None);

    public static string Table(int seed, int rows = 1200)
    {
        var random = new Random(seed);
        var table = new StringBuilder("income,debt,purpose,region,repaid\n");
        for (int row = 0; row < rows; row++)
        {
            bool north = random.Next(2) == 0;
            (double income, double debt) = (random.NextDouble() + (north ? 0.4 : 0), random.NextDouble());
            int repaid = income - debt + (random.NextDouble() / 2) > 0.45 ? 1 : 0;
            table.Append(Invariant($"{income:F4},{debt:F4},use{random.Next(5)},{(north ? "north" : "south")},{repaid}\n"));
        }

        return table.ToString();
    }

    public Task<string> SubmitAsync(IJobClient client) =>
        client.UploadAndSubmitAsync(new TrainRequest(Spec), _ => { }, CancellationToken.None);

    /// <summary>Waits for the job's end, and compares its outputs with those of a run in process.</summary>
    public async Task AssertSameAsInProcessAsync(IJobClient client, string id)
    {
        JobResult result = await client.EndOfAsync(id);
        Assert.True(result.Error is null, result.Error);
        await client.FetchAllAsync(id, Path.Combine(_folder, id), CancellationToken.None);
        await AssertSameAsInProcessAsync(Path.Combine(_folder, id));
    }

    /// <summary>The history is compared too: a model is the best iterate, and so could hide a later step that differs.</summary>
    public async Task AssertSameAsInProcessAsync(string outputs)
    {
        string expected = Path.Combine(_folder, "in-process");
        if (!Directory.Exists(expected))
        {
            await new JobRunner(null).RunInProcessAsync(new JobRun(Prepared, TimeProvider.System) { OutputFolder = expected }, default);
        }

        foreach (string name in (string[])[JobOutputs.Model, JobOutputs.History])
        {
            Assert.Equal(
                System.IO.File.ReadAllBytes(Path.Combine(expected, name)),
                System.IO.File.ReadAllBytes(Path.Combine(outputs, name)));
        }
    }
}

internal static class JobWaits
{
    public static Task<JobResult> EndOfAsync(this IJobClient client, string id) =>
        client.UntilAsync(id, job => job.Status.HasEnded(), "the job has ended");

    public static async Task<JobSummary> SummaryAsync(this IJobClient client, string id, CancellationToken cancellation) =>
        (await client.ListAsync(cancellation)).Single(job => job.Id == id);

    /// <summary>The first state that meets the condition.</summary>
    public static async Task<JobResult> UntilAsync(this IJobClient client, string id, Func<JobResult, bool> condition, string what)
    {
        JobResult? job = null;
        await ToolProcess.UntilAsync(
            async () => condition(job = await client.StatusAsync(id, default)) || job.Status.HasEnded(), what);
        Assert.True(condition(job!), $"The job ended as {job!.Status} before {what}. {job.Error}");
        return job;
    }
}
