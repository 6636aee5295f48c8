namespace DistOpt.Library.Tests.Validation;

/// <summary>One row of a population.</summary>
public sealed record Member(double X1, double X2, double X3, double X4, string Code, string Group, string Label)
{
    public double Weight { get; init; } = 1;

    public int Person { get; init; }
}

/// <summary>A rule, and its value for some decisions, counted without the product's code.</summary>
internal sealed record Rule(string Text, double Bound, bool IsCap, Func<(Member Row, string Decision)[], double> Value)
{
    public static Rule Overall(string rate, string sign, double bound) =>
        new(FormattableString.Invariant($"{rate} {sign} {bound}"), bound, sign == "<=", all => Rate(rate, all));

    public static Rule Gap(string rate, double bound) =>
        new(FormattableString.Invariant($"gap({rate} by group) <= {bound}"), bound, true,
            all => ByGroup(rate, all).Max() - ByGroup(rate, all).Min());

    public static Rule Ratio(string rate, double bound) =>
        new(FormattableString.Invariant($"ratio({rate} by group) >= {bound}"), bound, false,
            all => ByGroup(rate, all).Min() / ByGroup(rate, all).Max());

    /// <summary>By how much a value lies past the bound.</summary>
    public double Excess(double value) => IsCap ? value - Bound : Bound - value;

    private static IEnumerable<double> ByGroup(string rate, (Member Row, string Decision)[] all) =>
        all.GroupBy(pair => pair.Row.Group).Select(group => Rate(rate, group));

    private static double Rate(string rate, IEnumerable<(Member Row, string Decision)> all)
    {
        (double hits, double total) = (0, 0);
        foreach ((Member row, string decision) in all)
        {
            bool counts = rate switch { "recall" => row.Label == "yes", "false_positive_rate" => row.Label == "no", _ => true };
            total += counts ? row.Weight : 0;
            hits += counts && (rate == "error" ? decision != row.Label : decision == "yes") ? row.Weight : 0;
        }

        return hits / total;
    }
}

/// <summary>
/// A source of rows, and a job. A model's true rates are counted on a sample that is some thirty times the size of a draw.
/// </summary>
/// <param name="Next">Gives one person's rows.</param>
/// <param name="People">How many a draw has.</param>
/// <param name="Objective">What the job minimises.</param>
/// <param name="Rules">What it requires.</param>
internal sealed record Population(Func<Random, Member[]> Next, int People, string Objective, params Rule[] Rules)
{
    private static readonly double[] CodeEffects = [.. Enumerable.Range(0, 300).Select(code => 0.4 * Normal(new Random(code + 1000)))];

    public static Dictionary<string, Population> All { get; } = new()
    {
        ["a minority of 10%"] = new(random => [Applicant(random, 0.1)], 3000, "error", Rule.Gap("positive_rate", 0.08)),
        ["a minority of 4%"] = new(random => [Applicant(random, 0.04)], 3000, "error", Rule.Gap("recall", 0.05)),
        ["a tight cap"] =
            new(random => [NearlySeparable(random)], 3000, "false_negative_rate", Rule.Overall("false_positive_rate", "<=", 0.01)),
        ["rare categories"] = new(random => [Coded(random)], 4000, "error", Rule.Overall("recall", ">=", 0.7)),
        ["two rules"] = new(
            random => [Applicant(random, 0.4)], 3000, "false_negative_rate",
            Rule.Overall("false_positive_rate", "<=", 0.2), Rule.Ratio("positive_rate", 0.8)),
        ["weights"] = new(
            random =>
                [Applicant(random, 0.4) with { Weight = Math.Exp(0.8 * Normal(random)) }], 3000, "error", Rule.Gap("positive_rate", 0.07))
        {
            Weight = "weight",
        },
        ["entities"] = new(Visits, 700, "false_negative_rate", Rule.Overall("false_positive_rate", "<=", 0.15)) { Entity = "person" },
        ["ten classes"] = new(random => [Digit(random)], 2000, "error", Rule.Gap("error", 0.08)),
    };

    public string? Weight { get; init; }

    public string? Entity { get; init; }

    public TrainingOptions Options => new()
    {
        Label = "label",
        Features = ["x1", "x2", "x3", "x4", "code"],
        Minimize = Objective,
        Require = [.. Rules.Select(rule => rule.Text)],
        Weight = Weight,
        Entity = Entity,
    };

    /// <summary>Each draw has its own, so that the draws do not share its noise.</summary>
    public Member[] Truth(int seed) => Draw(seed + 1_000, 30 * People);

    public Member[] Draw(int seed, int? people = null)
    {
        var random = new Random(unchecked(7919 * (seed + 2)));
        return [.. Enumerable.Range(0, people ?? People).SelectMany(person => Next(random).Select(row => row with { Person = person }))];
    }

    // The minority has less of the first feature, and the second hints at it.
    public static Member Applicant(Random random, double minority)
    {
        bool isMinority = random.NextDouble() < minority;
        Member row = Noise(random) with { Group = isMinority ? "b" : "a" };
        row = isMinority ? row with { X1 = row.X1 - 0.8, X2 = row.X2 + 1.5 } : row;
        return Labelled(row, (1.5 * row.X1) + (0.7 * row.X3 * row.X4) + (0.5 * row.X3) - 0.3, random);
    }

    private static Member NearlySeparable(Random random)
    {
        (Member row, int shift) = (Noise(random), random.Next(2));
        return row with { X1 = row.X1 + (2.5 * shift), X2 = row.X2 + (2 * shift), X3 = row.X3 + shift, Label = shift == 1 ? "yes" : "no" };
    }

    private static Member Coded(Random random)
    {
        (Member row, int code) = (Noise(random), random.Next(CodeEffects.Length));
        return Labelled(row with { Code = $"c{code}" }, -1.2 + row.X1 + (0.5 * row.X2) + CodeEffects[code], random);
    }

    // One person's visits share most of their features and a risk of the person's own.
    private static Member[] Visits(Random random)
    {
        (Member usual, double risk) = (Noise(random), 1.5 * Normal(random));
        return [.. Enumerable.Range(0, random.Next(1, 10))
            .Select(_ => usual with { X1 = usual.X1 + (0.3 * Normal(random)), X4 = Normal(random) })
            .Select(row => Labelled(row, (1.5 * row.X1) + row.X2 + risk, random))];
    }

    // One group's classes are harder to tell apart, and the last feature hints at the group.
    private static Member Digit(Random random)
    {
        (Member row, int digit, bool isHarder) = (Noise(random), random.Next(10), random.Next(2) == 0);
        (double angle, double radius) = (Math.Tau * digit / 10, isHarder ? 3.2 : 4.2);
        return row with
        {
            X1 = row.X1 + (radius * Math.Cos(angle)),
            X2 = row.X2 + (radius * Math.Sin(angle)),
            X4 = row.X4 + (isHarder ? 2 : 0),
            Group = isHarder ? "b" : "a",
            Label = $"d{digit}",
        };
    }

    private static Member Labelled(Member row, double logit, Random random) =>
        row with { Label = random.NextDouble() < 1 / (1 + Math.Exp(-logit)) ? "yes" : "no" };

    private static Member Noise(Random random) =>
        new(Normal(random), Normal(random), Normal(random), Normal(random), $"k{random.Next(8)}", "a", "no");

    private static double Normal(Random random) =>
        Math.Round(Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble()), 4);
}
