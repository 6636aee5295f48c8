using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Results;

namespace DistOpt.Tool.Tests.Reports;

/// <summary>Results made by hand, so that a test of words or layout does not depend on what training finds.</summary>
internal static class Results
{
    public const string Parity = "gap(positive_rate by race) <= 0.03";

    public static DataSummary Loans { get; } =
        new("repaid", ["no", "yes"], "yes", 6000, 2000, 12, 1, [new("train", "loans.csv", "xxh128:0")], []);

    public static JsonElement Job { get; } = JsonElement.Parse($$"""{"require": ["{{Parity}}", "false_positive_rate <= 0.25"]}""");

    /// <summary>A gap between two groups.</summary>
    public static Measurement Gap(double value) => new(value, value <= 0.03, [new("a", 5000, 0.3 + value), new("b", 1000, 0.3)]);

    public static RequirementResult Rule(double validation, double test, double? chance) =>
        new(Parity, 0.03, Gap(0.0123), Gap(test)) { Validation = Gap(validation), Chance = chance };

    public static JobResult Trained(JobStatus status, params RequirementResult[] rules) => new()
    {
        Status = status,
        HoldsOn = HoldsOn.New,
        Chance = rules.Aggregate((double?)1, (joint, rule) => joint * rule.Chance),
        Method = "auto",
        Model = new ModelResult("trees"),
        Objective = new ObjectiveResult("error", false, 0.10, 0.151) { Validation = 0.15 },
        Requirements = rules,
        Rates = [new("positive_rate", 0.3, 0.3, 0.3), new("recall", 0.9, 0.85, 0.84), new("auc", 0.97, 0.91, 0.9)],
        Baselines =
        [
            Baseline(rules, "uncertified", "", 0.09, 0.145),
            Baseline(rules, "unconstrained", "", 0.10, 0.13) with { Auc = new("auc", 0.98, 0.925, 0.92) },
            Baseline(rules, "constant", "always 'no'", 0.24, 0.24),
        ],
        Features = [new("income", 0.8125, null), new("debt", 0.25, null)],
        Data = Loans,
        Job = Job,
    };

    private static BaselineResult Baseline(RequirementResult[] rules, string name, string description, double train, double unseen) => new(
        name, description, new ObjectiveResult("error", false, train, unseen) { Validation = unseen },
        Array.ConvertAll(rules, rule => new RequirementResult(rule.Text, rule.Bound, Gap(0.2), Gap(0.21))));
}
