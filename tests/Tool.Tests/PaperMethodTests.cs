using System.Text.Json.Nodes;

namespace DistOpt.Tool.Tests;

/// <summary>The papers' methods on ordinary jobs.</summary>
public sealed class PaperMethodTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public static TheoryData<string> Methods => [.. Solver.Methods.Except(["auto", "trust-region"])];

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("{name: spider, beta: 1, step: 0.3}")]
    [InlineData("{name: msvr, beta: 4}")]
    public async Task Meets_parity_on_Adult_through_the_grains(string method)
    {
        Outcome trained = await ToolProcess.RunAsync(
            "train", Checkout.PublicData("tables/adult-train.csv"), "--label", "income", "--positive", ">50K",
            "--require", "gap(positive_rate by sex) <= 0.02", "--set", $"method={method}", "--out", _scratch["out"], "--json");

        JsonNode result = trained.Expect(0).Json;
        Assert.InRange((double)result["objective"]!["train"]!, 0.15, 0.167);
        Assert.InRange((double)result["requirements"]![0]!["train"]!["value"]!, 0, 0.02);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public async Task Meets_a_cap_that_binds_with_its_defaults(string method)
    {
        Outcome trained = await TrainAsync(
            method, "--require", "false_positive_rate <= 0.05", "--set", method == "zeroth-order" ? "steps=400" : "seed=0");

        // Scores are a unit normal plus or minus 1, so the best model under the cap errs on 0.205 of the rows.
        JsonNode result = trained.Expect(0).Json;
        Assert.InRange((double)result["objective"]!["train"]!, 0.17, 0.24);
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task Msvr_meets_a_cap_in_a_thousand_groups_while_sampling_32_a_step()
    {
        (await ToolProcess.RunAsync(
            "generate", "--rows", "100000", "--features", "10", "--groups", "1000", "--out", _scratch["groups.csv"])).Expect(0);

        Outcome trained = await ToolProcess.RunAsync(
            "train", _scratch["groups.csv"], "--label", "label", "--require", "each(positive_rate by group) <= 0.4",
            "--set", "method={name: msvr, constraints: 32, constraint_batch: 1024}", "--set", "holds_on=training",
            "--out", _scratch["out"], "--json");

        JsonNode result = trained.Expect(0).Json;
        Assert.Equal(1000, result["requirements"]![0]!["train"]!["groups"]!.AsArray().Count);
        Assert.InRange((double)result["objective"]!["train"]!, 0.15, 0.23);
    }

    [Fact]
    public async Task Trust_region_takes_losses_and_refuses_counts()
    {
        Outcome counted = await TrainAsync("trust-region", "--require", "false_positive_rate <= 0.05");
        Outcome smooth = await TrainAsync("trust-region", "--minimize", "log_loss", "--require", "log_loss[label == 0] <= 0.2");

        Assert.Contains("is a count", counted.Expect(2).Error);
        Assert.InRange((double)smooth.Expect(0).Json["requirements"]![0]!["train"]!["value"]!, 0.195, 0.2);
    }

    private Task<Outcome> TrainAsync(string method, params string[] options)
    {
        var draws = new Core.Sampling.CounterRng(1);
        IEnumerable<string> rows = Enumerable.Range(0, 1000)
            .Select(i => FormattableString.Invariant($"{draws.Normal() + (i % 2 * 2) - 1},{draws.Normal()},{i % 2}"));
        string table = _scratch.Write("table.csv", "signal,noise,label\n" + string.Join('\n', rows));
        return ToolProcess.RunAsync(
            ["train", table, "--label", "label", "--set", $"method={method}", "--set", "holds_on=training", "--in-process",
                "--out", _scratch["out"], "--json", .. options]);
    }
}
