using System.Text.Json.Nodes;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.State;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Tool.Tests.Training;
using DistOpt.Training.Runs;

namespace DistOpt.Tool.Tests.Guarantees;

public sealed class DiagnosisTests : TrainingTest
{
    private const string Parity = "gap(positive_rate by group) <= 0.05";

    [Fact]
    public async Task The_same_requirement_twice_is_solved()
    {
        (await TrainAsync(Csv.TwoGroups(2000), Parity, "--require", Parity)).Expect(0);

        Assert.InRange((await RecountAsync()).Gap("positive_rate", "group"), 0, 0.05);
    }

    [Fact]
    public async Task A_contradiction_is_named_before_any_row_is_read()
    {
        Outcome refused =
            (await TrainAsync(Csv.Parse("not,even\n"), "positive_rate >= 0.6", "--require", "positive_rate <= 0.4")).Expect(2);

        Assert.Contains("'positive_rate >= 0.6' and 'positive_rate <= 0.4' contradict", refused.Error);
    }

    [Fact]
    public async Task What_the_counts_rule_out_is_said_before_training_and_called_proved()
    {
        Outcome trained = (await TrainAsync(
            Csv.TwoGroups(1000), "recall >= 0.9", "--require", Parity, "--require", "positive_rate <= 0.1")).Expect(3);

        Assert.Contains("No model can meet 'recall >= 0.9' and 'positive_rate <= 0.1' together", trained.Error);
        Assert.True((bool)trained.Json["clash"]!["proved"]!);
    }

    [Fact]
    public async Task Identical_rows_with_mixed_labels_are_missed_and_not_called_impossible()
    {
        string[] rules = ["false_positive_rate <= 0.1", "false_negative_rate <= 0.1"];
        File.WriteAllText(Data, Csv.Of("x,z,label", 400, random => [1, 2, random.Next(2)]).ToString());

        Outcome trained = await ToolProcess.RunAsync(
            "train", Data, "--label", "label", "--require", rules[0], "--require", rules[1], "--out", Out, "--in-process");

        string said = trained.Expect(3).Output + trained.Error + File.ReadAllText(Path.Combine(Out, "report.html"));
        Assert.Contains("no model was found", said);
        Assert.DoesNotMatch("(?i)impossible|infeasible|no model can", said);
        JsonNode clash = JsonNode.Parse(File.ReadAllText(Path.Combine(Out, "result.json")))!["clash"]!;
        Assert.Equal(rules, Texts(clash["requirements"]));
        await AssertMetAsync(clash["nearest"], 2);
    }

    [Fact]
    public async Task Only_the_requirements_that_clash_are_blamed()
    {
        string[] more = ["--require", "gap(positive_rate by group) <= 0.6", "--require", "false_negative_rate <= 0.02"];

        JsonNode clash = (await TrainAsync(Csv.TwoGroups(2000), "false_positive_rate <= 0.02", more)).Expect(3).Json["clash"]!;

        Assert.Equal(["false_positive_rate <= 0.02", "false_negative_rate <= 0.02"], Texts(clash["requirements"]));
        Assert.False((bool)clash["proved"]!);
        await AssertMetAsync(clash["nearest"], 3);
    }

    [Theory]
    [InlineData("linear", "recall >= 0.9", "positive_rate <= 0.1", "positive_rate")]
    [InlineData("trees", "recall >= 0.9", "positive_rate <= 0.1", "positive_rate")]
    [InlineData("linear", "recall >= 0.98", "false_positive_rate <= 0.02", "error")]
    public async Task A_rule_outside_the_conflict_is_still_met(string model, string first, string second, string rate)
    {
        string gap = $"gap({rate} by group) <= 0.05";

        Outcome trained = await TrainAsync(Csv.TwoGroups(2000), first, "--require", second, "--require", gap, "--model", model);

        Assert.Equal([first, second], Texts(trained.Expect(3).Json["clash"]!["requirements"]));
        Assert.Equal(gap, Texts(trained.Json["clash"]!["nearest"])[2]);
        Assert.InRange((await RecountAsync()).Gap(rate, "group"), 0, 0.05 + 1e-12);
    }

    [Theory]
    [InlineData("linear", 0.95, "fitting with a margin for the certificate", "recall >= 0.8", "false_positive_rate <= 0.2")]
    [InlineData("trees", 0.95, "fitting with a margin for the certificate", "gap(positive_rate by group) <= 0.15")]
    [InlineData("auto", null, "fitting", "gap(positive_rate by group) <= 0.15")]
    [InlineData("linear", null, "looking for the requirements that clash", "recall >= 0.99", "error <= 0.9", "precision >= 0.99")]
    public async Task Every_phase_resumes_from_a_checkpoint_to_the_same_outcome(
        string model, double? confidence, string phase, params string[] rules)
    {
        File.WriteAllText(Data, Csv.TwoGroups(3000).ToString());
        Requirement[] requirements = [.. rules.Select(RequirementParser.Parse)];
        var spec = new JobSpec(new DataSpec([Data], "label"))
        {
            Model = new ModelSpec(Enum.Parse<ModelKind>(model, ignoreCase: true)),
            Requirements = requirements,
            Confidence = confidence,
            Steps = 100,
        };
        var job = PreparedJob.Prepare(spec, Scratch["shards"], default);
        var unbroken = new JobRun(job, TimeProvider.System);
        await new JobRunner(null).RunInProcessAsync(unbroken, default);

        using var shards = new LocalShards(job.Problem.Layout);
        var run = new JobRun(job, TimeProvider.System);
        HashSet<string?> phases = [];
        while (run.Phase != JobPhase.Evaluate)
        {
            await run.StepAsync(shards, default);
            byte[] state = Archive.Save(run);
            Archive.Restore(run = new JobRun(job, TimeProvider.System), state);
            phases.Add(run.Snapshot().Phase);
        }

        await run.StepAsync(shards, default);
        Assert.Contains(phase, phases);
        Assert.Equal(ModelFile.ToBytes(unbroken.Trained.Model), ModelFile.ToBytes(run.Trained.Model));
        Assert.Equal(Timeless(unbroken), Timeless(run));
        Assert.Equal(unbroken.History.ToCsv(), run.History.ToCsv());

        static byte[] Timeless(JobRun run) => ResultJson.ToBytes(run.Trained.Result with { Seconds = null });
    }

    private static string[] Texts(JsonNode? list) => [.. list!.AsArray().Select(text => (string)text!)];

    private async Task AssertMetAsync(JsonNode? nearest, int count)
    {
        Assert.Equal(count, Texts(nearest).Length);
        (await ToolProcess.RunAsync(["audit", Model, Data, .. Texts(nearest).SelectMany(rule => (string[])["--require", rule])]))
            .Expect(0);
    }
}
