using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Runs;
using MathNet.Numerics.Distributions;
using static System.FormattableString;

namespace DistOpt.Tool.Tests.Guarantees;

/// <summary>The study in docs/guarantees.md: whole jobs on repeated draws from populations whose true rates are known.</summary>
public sealed class CoverageTests(ITestOutputHelper log)
{
    private static readonly Dictionary<string, Study> Studies = new()
    {
        ["cap"] = new(0.4, ["false_positive_rate <= 0.05"]),
        ["gap"] = new(0.05, ["gap(positive_rate by group) <= 0.07"]),
        ["several"] = Several(recall: 0.68, regression: 0.06),

        // These bounds can be met, but not with the whole margin that a certificate needs.
        ["crowded"] = Several(recall: 0.72, regression: 0.05),
    };

    /// <summary>Draws in which the smallest group has 5,000 rows or more, under bounds that leave room.</summary>
    public static TheoryData<string, int> Ample => new() { { "cap", 10_000 }, { "gap", 105_000 }, { "several", 20_000 } };

    [Theory]
    [MemberData(nameof(Ample))]
    public async Task Certificates_are_granted_and_true_over_a_few_draws(string name, int rows)
    {
        Draw[] draws = await RunAsync(name, rows, 10);

        Assert.DoesNotContain(draws, draw => draw.FalseCertificate);
        Assert.InRange(draws.Count(draw => draw.Certified), 8, 10);
    }

    [Theory]
    [MemberData(nameof(Ample))]
    [Trait("Category", "Long")]
    public Task With_room_nine_draws_in_ten_are_certified_and_few_falsely(string name, int rows) =>
        CheckAsync(name, rows, leastCertified: 180);

    [Theory]
    [InlineData("cap", 1_000)]
    [InlineData("gap", 15_000)]
    [InlineData("crowded", 20_000)]
    [InlineData("crowded", 5_000)]
    [Trait("Category", "Long")]
    public Task Without_room_few_draws_are_certified_falsely(string name, int rows) => CheckAsync(name, rows, leastCertified: 0);

    private static Study Several(double recall, double regression) => new(0.4,
    [
        "ratio(positive_rate by group) >= 0.6",
        "precision >= 0.72",
        Invariant($"each(recall by group) >= {recall}"),
        "churn(old) <= 0.125",
        Invariant($"regression(old) <= {regression}"),
    ]);

    private async Task CheckAsync(string name, int rows, int leastCertified)
    {
        Draw[] draws = await RunAsync(name, rows, 200);

        Assert.InRange(draws.Count(draw => draw.FalseCertificate), 0, 10);
        Assert.InRange(draws.Count(draw => draw.Certified), leastCertified, 200);

        // Limits are sharp, and may be false in up to 5% of all draws; only a count that 5% cannot explain is a fault.
        Assert.InRange(Binomial.CDF(0.05, 200, draws.Count(draw => draw.FalseLimit) - 1), 0, 0.995);

        // The bounds bind: trained to them with no margin, a model often breaks them in the population.
        Assert.InRange(draws.Count(draw => draw.FalseWithoutMargin), 20, 200);
    }

    private async Task<Draw[]> RunAsync(string name, int rows, int count)
    {
        (double minority, string[] rules) = Studies[name];
        var population = new Population(minority);
        Requirement[] requirements = [.. rules.Select(RequirementParser.Parse)];
        var draws = new Draw[count];
        await Parallel.ForAsync(0, count, async (seed, _) =>
        {
            using var scratch = new Scratch();
            var spec =
                new JobSpec(new DataSpec(["draw"], "label")) { Requirements = requirements, Confidence = 0.95, Seed = (ulong)seed };
            var run = new JobRun(PreparedJob.Prepare(spec, scratch.Root, default, population.Draw(rows, seed)), TimeProvider.System);
            await new JobRunner(null).RunInProcessAsync(run, default);
            (StoredModel model, JobResult result) = run.Trained;

            double[] truth = population.Truth(model, rules);
            double[] withoutMargin = population.Truth(model with { Model = run.Learners.ModelOf(run.Stated.Outcome.Parameters) }, rules);
            CertificateResult[] certificates = [.. result.Requirements.Select(requirement => requirement.Certificate!)];
            draws[seed] = new Draw(
                result.Status == JobStatus.Met,
                Any(r => certificates[r].Certified && Breaks(r, truth[r], requirements[r].Bound)),
                Any(r => certificates[r].Limit is { } limit && Breaks(r, truth[r], limit)),
                Any(r => Breaks(r, withoutMargin[r], requirements[r].Bound)),
                result.Objective!.Train!.Value,
                run.Job.Problem.ObjectiveAt(run.Stated.Sums));
        });

        log.WriteLine(
            Invariant($"{name}, {rows} rows, {count} draws: {draws.Count(draw => draw.Certified)} certified, ")
            + Invariant($"{draws.Count(draw => draw.FalseCertificate)} falsely; ")
            + Invariant($"{draws.Count(draw => draw.FalseLimit)} with a false limit; ")
            + Invariant($"{draws.Count(draw => draw.FalseWithoutMargin)} false with no margin; ")
            + Invariant($"error {draws.Average(draw => draw.Error):0.0000}, ")
            + Invariant($"or {draws.Average(draw => draw.ErrorWithoutMargin):0.0000} with no margin."));
        return draws;

        bool Any(Func<int, bool> test) => Enumerable.Range(0, rules.Length).Any(test);

        bool Breaks(int r, double value, double bound) => !(requirements[r].IsCap ? value <= bound : value >= bound);
    }

    private sealed record Study(double Minority, string[] Rules);

    private sealed record Draw(
        bool Certified, bool FalseCertificate, bool FalseLimit, bool FalseWithoutMargin, double Error, double ErrorWithoutMargin);
}
