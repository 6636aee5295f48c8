namespace DistOpt.Library.Tests.Validation;

/// <summary>One row of a population. Column <c>group</c> is a feature only of the jobs that do not compare by it.</summary>
public sealed record Member(double X1, double X2, double X3, double X4, double X5, double X6, string Code, string Group, bool Label);

/// <summary>
/// A finite population, with one requirement. Rows are drawn from it with replacement, so counting all of it gives a model's true rates.
/// </summary>
/// <param name="Members">Its rows.</param>
/// <param name="Rows">The size of a draw.</param>
/// <param name="Objective">What its job minimises.</param>
/// <param name="Requirement">What its job requires.</param>
/// <param name="Excess">By how much a value of the requirement is past its bound.</param>
/// <param name="Measure">The requirement's value for some decisions, and its standard error on a draw.</param>
internal sealed record Population(
    Member[] Members,
    int Rows,
    string Objective,
    string Requirement,
    Func<double, double> Excess,
    Func<(Member Row, bool Yes)[], int, (double Value, double StandardError)> Measure)
{
    private const int Size = 60_000;

    /// <summary>A recall floor, with 3,000 rare categories that say a little about the label.</summary>
    public static Population RareCategories()
    {
        var random = new Random(1);
        double[] effects = [.. Enumerable.Range(0, 3000).Select(_ => 0.3 * Normal(random))];
        Member[] members = Make(random, () =>
        {
            (int code, double x1, double x2) = (random.Next(effects.Length), Normal(random), Normal(random));
            bool label = random.NextDouble() < Sigmoid(-1.2 + x1 + (0.5 * x2) + effects[code]);
            return Noise(random) with { X1 = x1, X2 = x2, Code = $"c{code}", Label = label };
        });
        return new(members, 8000, "error", "recall >= 0.7", value => 0.7 - value, (all, rows) => Rate(all, rows, row => row.Label));
    }

    /// <summary>A false positive cap of 1%, on few rows whose classes barely overlap.</summary>
    public static Population NearlySeparable()
    {
        var random = new Random(2);
        Member[] members = Make(random, () =>
        {
            bool label = random.Next(2) == 0;
            (Member row, double shift) = (Noise(random), label ? 1 : 0);
            return row with { X1 = row.X1 + (3 * shift), X2 = row.X2 + (2.5 * shift), X3 = row.X3 + (2 * shift), Label = label };
        });
        return new(
            members, 3000, "false_negative_rate", "false_positive_rate <= 0.01", value => value - 0.01,
            (all, rows) => Rate(all, rows, row => !row.Label));
    }

    /// <summary>A recall gap, where a minority of 5% has positives that are harder to find.</summary>
    public static Population SmallMinority()
    {
        var random = new Random(3);
        Member[] members = Make(random, () =>
        {
            (bool minority, bool label, Member row) = (random.NextDouble() < 0.05, random.NextDouble() < 0.35, Noise(random));
            double signal = !label ? 0 : minority ? 0.8 : 1.6;
            return row with { X1 = row.X1 + signal, X2 = row.X2 + (minority ? 2 : 0), Group = minority ? "b" : "a", Label = label };
        });
        return new(members, 8000, "error", "gap(recall by group) <= 0.03", value => value - 0.03, (all, rows) =>
        {
            (double a, double aError) = Rate(all, rows, row => row is { Label: true, Group: "a" });
            (double b, double bError) = Rate(all, rows, row => row is { Label: true, Group: "b" });
            return (Math.Abs(a - b), double.Hypot(aError, bError));
        });
    }

    public Member[] Draw(int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, Rows).Select(_ => Members[random.Next(Size)])];
    }

    // The share of some rows that are decided yes, and its standard error on a draw of this many rows.
    private static (double Value, double StandardError) Rate((Member Row, bool Yes)[] all, int rows, Func<Member, bool> among)
    {
        bool[] decisions = [.. all.Where(pair => among(pair.Row)).Select(pair => pair.Yes)];
        double rate = decisions.Average(yes => yes ? 1.0 : 0);
        return (rate, Math.Sqrt(rate * (1 - rate) / ((double)rows * decisions.Length / Size)));
    }

    private static Member[] Make(Random random, Func<Member> next) =>
        [.. Enumerable.Range(0, Size).Select(_ => next() is var row && row.Code == "" ? row with { Code = $"k{random.Next(20)}" } : row)];

    private static Member Noise(Random random) => new(
        Normal(random), Normal(random), Normal(random), Normal(random), Normal(random), Normal(random), "", random.Next(2) == 0 ? "a" : "b",
        false);

    private static double Normal(Random random) =>
        Math.Round(Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble()), 3);

    private static double Sigmoid(double x) => 1 / (1 + Math.Exp(-x));
}
