using Rate = System.Func<System.Collections.Generic.IEnumerable<DistOpt.Tool.Tests.Rules.Applicant>, double>;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>What each rate and each form of requirement means, row by row, in code that shares nothing with the product.</summary>
internal static class Definitions
{
    /// <summary>The price of a false positive. A false negative costs the row's amount.</summary>
    public const double FalsePositivePrice = 1.5;

    public static Rate PositiveRate { get; } = rows => Share(rows, row => row.IsAccepted);

    public static Rate Recall { get; } = rows => PositiveRate(rows.Where(row => row.IsPositive));

    public static Rate Error { get; } = rows => Share(rows, row => row.Decision != row.Label);

    public static Dictionary<string, Rate> Rates { get; } = new()
    {
        ["balanced_accuracy"] = rows => rows.GroupBy(row => row.Label).Average(members => 1 - Error(members)),
        ["f1"] = rows => 2 / ((1 / Recall(rows)) + (1 / Share(rows.Where(row => row.IsAccepted), row => row.IsPositive))),
        ["negative_predictive_value"] = rows => Share(rows.Where(row => !row.IsAccepted), row => !row.IsPositive),
        ["false_omission_rate"] = rows => Share(rows.Where(row => !row.IsAccepted), row => row.IsPositive),
        ["false_discovery_rate"] = rows => Share(rows.Where(row => row.IsAccepted), row => !row.IsPositive),
        ["cost"] = rows => Mean(rows, row => row.IsAccepted == row.IsPositive ? 0 : row.IsPositive ? row.Amount : FalsePositivePrice),
    };

    /// <summary>The left side of a requirement with its sign, and its value. Each rate stands alone, in a gap, and in each group.</summary>
    public static Dictionary<string, Rate> Forms { get; } = new(Rates.SelectMany(FormsOf))
    {
        ["recall[age < 25 or age > 60] >="] = rows => Recall(rows.Where(row => row.Age is < 25 or > 60)),
        ["recall[job in (\"clerk\", \"nurse\")] >="] = rows => Recall(rows.Where(row => row.Job != "driver")),
        ["positive_rate[not (age < 40 and job not in (\"nurse\"))] <="] =
            rows => PositiveRate(rows.Where(row => row.Age >= 40 || row.Job == "nurse")),
        ["recall[applied >= \"2024-06-01\" and applied < \"2024-11-01\"] >="] =
            rows => Recall(rows.Where(row => row.Applied is { Year: 2024, Month: >= 6 and < 11 })),
        ["gap(positive_rate by bands(age, 25, 60)) <="] = rows => Gap(By(rows, AgeBand, PositiveRate)),
        ["gap(positive_rate by bands(applied, \"2024-01-01\")) <="] = rows => Gap(By(rows, row => row.Applied.Year, PositiveRate)),
        ["ratio(positive_rate by race vs \"W\") >="] = rows => Against(rows, row => row.Race, "W", (other, white) => other / white).Min(),
        ["ratio(positive_rate by race vs \"A\") <="] = rows => Against(rows, row => row.Race, "A", (other, asian) => other / asian).Max(),
        ["gap(positive_rate by bands(age, 25, 60) vs 30) <="] =
            rows => Against(rows, AgeBand, 1, (other, middle) => Math.Abs(other - middle)).Max(),
        ["gap(positive_rate by sex within job) <="] =
            rows => By(rows, row => row.Job, job => Gap(By(job, row => row.Sex, PositiveRate))).Max(),
        ["ratio(positive_rate by sex vs \"male\" within bands(age, 45)) >="] = rows =>
            By(rows, row => row.Age < 45, band => Against(band, row => row.Sex, "male", (women, men) => women / men).Single()).Min(),
        ["gap(decision_rate(\"no\") by sex) <="] = rows => Gap(By(rows, row => row.Sex, group => 1 - PositiveRate(group))),
    };

    /// <summary>The same for the label with three classes.</summary>
    public static Dictionary<string, Rate> FormsOfThreeClasses { get; } = new()
    {
        ["gap(decision_rate(\"deny\") by sex) <="] =
            rows => Gap(By(rows, row => row.Sex, group => Share(group, row => row.Decision == "deny"))),
        ["decision_rate(\"refer\") >="] = rows => Share(rows, row => row.Decision == "refer"),
        ["gap(balanced_accuracy by sex) <="] = rows => Gap(By(rows, row => row.Sex, Rates["balanced_accuracy"])),
    };

    public static bool IsBetterLow(string rate) => rate is "cost" or "false_omission_rate" or "false_discovery_rate";

    private static KeyValuePair<string, Rate>[] FormsOf(KeyValuePair<string, Rate> rate)
    {
        bool isCap = IsBetterLow(rate.Key);
        string sign = isCap ? "<=" : ">=";
        return
        [
            new($"{rate.Key} {sign}", rate.Value),
            new($"gap({rate.Key} by sex) <=", rows => Gap(By(rows, row => row.Sex, rate.Value))),
            new($"each({rate.Key} by sex) {sign}", rows => Worst(By(rows, row => row.Sex, rate.Value))),
        ];

        double Worst(double[] values) => isCap ? values.Max() : values.Min();
    }

    private static int AgeBand(Applicant row) => row.Age < 25 ? 0 : row.Age < 60 ? 1 : 2;

    private static double Share(IEnumerable<Applicant> rows, Func<Applicant, bool> test) => Mean(rows, row => test(row) ? 1 : 0);

    private static double Mean(IEnumerable<Applicant> rows, Func<Applicant, double> value) =>
        rows.Sum(row => row.Weight * value(row)) / rows.Sum(row => row.Weight);

    private static double[] By<TKey>(IEnumerable<Applicant> rows, Func<Applicant, TKey> key, Rate rate) =>
        [.. rows.GroupBy(key).Select(group => rate(group))];

    private static double Gap(double[] values) => values.Max() - values.Min();

    // Each other group's positive rate, compared with the reference group's.
    private static IEnumerable<double> Against<TKey>(
        IEnumerable<Applicant> rows, Func<Applicant, TKey> key, TKey reference, Func<double, double, double> compare)
    {
        ILookup<bool, Applicant> isReference = rows.ToLookup(row => Equals(key(row), reference));
        return By(isReference[false], key, PositiveRate).Select(other => compare(other, PositiveRate(isReference[true])));
    }
}
