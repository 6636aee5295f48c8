using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Training.Runs;
using MathNet.Numerics.Distributions;
using static System.FormattableString;

namespace DistOpt.Tool.Tests.Guarantees;

/// <summary>The study in docs/guarantees.md: whole jobs on repeated draws from populations whose true rates are known.</summary>
public sealed class CoverageTests(ITestOutputHelper log)
{
    private const int Draws = 200;

    // Limits are sharp, and may be false in 5% of all draws. Only a count that 5% cannot explain is a fault.
    private static readonly int MostFalseLimits = Enumerable.Range(0, Draws).First(count => Binomial.CDF(0.05, Draws, count) >= 0.995);

    private static readonly Dictionary<string, Study> Studies = new()
    {
        ["cap"] = new(0.4, ["false_positive_rate <= 0.05"]),
        ["gap"] = new(0.05, ["gap(positive_rate by group) <= 0.07"]),
        ["several"] = Several(recall: 0.68, regression: 0.06),
        ["reference"] = new(0.4, ["ratio(positive_rate by region vs \"north\") >= 0.8"]),
        ["within"] = new(0.4, ["gap(positive_rate by group within job) <= 0.12"]),
        ["people"] = new(0.4, ["false_positive_rate <= 0.1"]) { DrawsPeople = true, Entity = "person" },
        ["people as rows"] = new(0.4, ["false_positive_rate <= 0.1"]) { DrawsPeople = true },

        // These bounds can be met, but not with the whole margin that a certificate needs.
        ["crowded"] = Several(recall: 0.72, regression: 0.05),
    };

    /// <summary>Draws in which the smallest group has thousands of rows, under bounds that leave room.</summary>
    public static TheoryData<string, int> Ample => new()
    {
        { "cap", 10_000 }, { "gap", 105_000 }, { "several", 20_000 }, { "reference", 20_000 }, { "within", 20_000 }, { "people", 4_000 },
    };

    [Theory]
    [MemberData(nameof(Ample))]
    public async Task Certificates_are_granted_and_true_over_a_few_draws(string name, int rows)
    {
        Draw[] draws = await RunAsync(name, rows, 10);

        // The sequence may spend the whole 5%. Three of ten draws would then be false about one time in a hundred.
        Assert.InRange(draws.Count(draw => draw.FalseCertificate || draw.FalseLimit), 0, 2);
        Assert.InRange(draws.Count(draw => draw.Certified), 8, 10);
    }

    [Theory]
    [MemberData(nameof(Ample))]
    [Trait("Category", "Long")]
    public Task With_room_nine_draws_in_ten_are_certified_and_few_falsely(string name, int rows) =>
        With_little_room_most_draws_are_certified_and_few_falsely(name, rows, leastCertified: 180);

    [Theory]
    [InlineData("cap", 1_000, 150)]
    [InlineData("crowded", 20_000, 150)]
    [Trait("Category", "Long")]
    public async Task With_little_room_most_draws_are_certified_and_few_falsely(string name, int rows, int leastCertified)
    {
        Draw[] draws = await RunWholeStudyAsync(name, rows);

        Assert.InRange(draws.Count(draw => draw.Certified), leastCertified, Draws);
        Assert.InRange(draws.Count(draw => draw.FalseCertificate), 0, Draws / 20);
    }

    [Theory]
    [InlineData("gap", 5_000)]
    [InlineData("crowded", 1_700)]
    [Trait("Category", "Long")]
    public async Task With_too_few_rows_nearly_every_draw_is_refused(string name, int rows)
    {
        Draw[] draws = await RunWholeStudyAsync(name, rows);

        Assert.InRange(draws.Count(draw => draw.Certified), 0, Draws / 20);
    }

    // The control: the study does detect limits that are too narrow.
    [Fact]
    [Trait("Category", "Long")]
    public async Task Taking_one_persons_rows_as_independent_gives_too_many_false_limits()
    {
        Draw[] draws = await RunAsync("people as rows", 4_000, Draws);

        Assert.InRange(draws.Count(draw => draw.FalseLimit), MostFalseLimits + 1, Draws);
    }

    private static Study Several(double recall, double regression) => new(0.4,
    [
        "ratio(positive_rate by group) >= 0.6",
        "precision >= 0.72",
        Invariant($"each(recall by group) >= {recall}"),
        "churn(old) <= 0.125",
        Invariant($"regression(old) <= {regression}"),
    ]);

    private async Task<Draw[]> RunWholeStudyAsync(string name, int rows)
    {
        Draw[] draws = await RunAsync(name, rows, Draws);

        Assert.InRange(draws.Count(draw => draw.FalseLimit), 0, MostFalseLimits);

        // The bounds bind: trained to them on the training rows alone, a model often breaks them in the population.
        Assert.InRange(draws.Count(draw => draw.FalseWithoutMargin), Draws / 10, Draws);
        return draws;
    }

    private async Task<Draw[]> RunAsync(string name, int rows, int count)
    {
        Study study = Studies[name];
        string[] rules = study.Rules;
        var population = new Population(study.Minority);
        var data = new DataSpec(["draw"], "label")
        {
            // A member that is drawn twice is two independent rows, and would otherwise be taken for a copy.
            Entity = study.Entity ?? "row",
            Ignore = study.DrawsPeople ? ["region", "job", study.Entity is null ? "person" : "row"] : ["region", "job"],
        };
        Requirement[] requirements = [.. rules.Select(RequirementParser.Parse)];
        var draws = new Draw[count];
        await Parallel.ForAsync(0, count, async (seed, _) =>
        {
            using var scratch = new Scratch();

            // The sequence then runs on to a model with no margin at all, so it does test models that are false.
            var spec = new JobSpec(data)
            {
                Model = ModelSpec.Linear,
                Requirements = requirements,
                Confidence = 0.95,
                HoldsOn = HoldsOn.Training,
                Seed = (ulong)seed,
            };
            TableSource table = study.DrawsPeople ? population.DrawPeople(rows, seed) : population.Draw(rows, seed);
            var run = new JobRun(PreparedJob.Prepare(spec, scratch.Root, default, table), TimeProvider.System);
            await new JobRunner(null).RunInProcessAsync(run, default);
            (StoredModel model, JobResult result) = run.Trained;

            double[] truth = population.Truth(model, rules);
            double[] withoutMargin = population.Truth(model with { Model = run.Learners.ModelOf(run.Stated.Outcome.Parameters) }, rules);
            CertificateResult[] certificates = [.. result.Requirements.Select(requirement => requirement.Certificate!)];

            // A limit that is absent could never be false.
            Assert.All(certificates, certificate => Assert.NotNull(certificate.Limit));
            draws[seed] = new Draw(
                result.Status == JobStatus.Met,
                Any(r => certificates[r].Certified && Breaks(r, truth[r], requirements[r].Bound)),
                Any(r => Breaks(r, truth[r], certificates[r].Limit!.Value)),
                Any(r => Breaks(r, withoutMargin[r], requirements[r].Bound)),
                result.Objective!.Train!.Value,
                run.Job.Problem.ObjectiveAt(run.Stated.Outcome.Sums));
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

    private sealed record Study(double Minority, string[] Rules)
    {
        /// <summary>Whether the size of a draw counts people, who have several rows each.</summary>
        public bool DrawsPeople { get; init; }

        public string? Entity { get; init; }
    }

    private sealed record Draw(
        bool Certified, bool FalseCertificate, bool FalseLimit, bool FalseWithoutMargin, double Error, double ErrorWithoutMargin);
}
