using System.Globalization;

namespace DistOpt.Library.Tests;

public sealed record Loan(int Id, int Age, double Income, string Job, string Sex, bool Old_decision, bool Repaid);

/// <summary>Made-up tables.</summary>
internal static class Samples
{
    public const string Parity = "gap(positive_rate by sex) <= 0.02";

    /// <summary>Income predicts repayment and is lower for women, so a model left alone approves far fewer of them.</summary>
    public static IReadOnlyList<Loan> Loans { get; } = MakeLoans(2000);

    public static TrainingOptions Options { get; } = new()
    {
        Label = "repaid",
        Ignore = ["id", "old_decision"],
        Require = [Parity],
        Model = "linear",
    };

    /// <summary>The setting for a perceptron with these layers, if there are any.</summary>
    public static Dictionary<string, string> Hidden(params int[] sizes) => new() { ["model.hidden"] = $"[{string.Join(", ", sizes)}]" };

    public static string LoansCsv => Csv(Loans);

    /// <summary>Enough rows to show that a gap of 0.02 holds for new ones.</summary>
    public static string ManyLoansCsv => Csv(MakeLoans(48_000));

    /// <summary>The gap between the sexes in these decisions on <see cref="Loans"/>, counted without the product's code.</summary>
    public static double Gap(IEnumerable<bool> approved)
    {
        double[] rates =
            [.. Loans.Zip(approved).GroupBy(row => row.First.Sex).Select(sex => sex.Average(row => row.Second ? 1.0 : 0.0))];
        return rates.Max() - rates.Min();
    }

    private static string Csv(IEnumerable<Loan> loans) =>
        "id,age,income,job,sex,old_decision,repaid\n" + string.Concat(loans.Select(loan => string.Create(
        CultureInfo.InvariantCulture,
        $"{loan.Id},{loan.Age},{loan.Income},{loan.Job},{loan.Sex},"
        + $"{(loan.Old_decision ? "yes" : "no")},{(loan.Repaid ? "yes" : "no")}\n")));

    private static Loan[] MakeLoans(int rows)
    {
        var random = new Random(11);
        string[] jobs = ["clerk", "nurse", "welder"];
        return [.. Enumerable.Range(1, rows).Select(id =>
        {
            (bool female, int age, int job) = (random.Next(2) == 0, random.Next(20, 70), random.Next(jobs.Length));
            double income = Math.Round((female ? 10 : 25) + (70 * random.NextDouble()), 1);
            double merit = ((income - 52) / 10) + ((age - 45) / 12.0) + (job == 1 ? 1 : -0.5);
            return new Loan(
                id, age, income, jobs[job], female ? "F" : "M", merit > 0.3, random.NextDouble() < 1 / (1 + Math.Exp(-merit)));
        })];
    }
}
