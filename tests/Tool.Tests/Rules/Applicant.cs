using System.Globalization;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>A synthetic row with a column of each kind that a rule can name, and a decision on it.</summary>
internal sealed record Applicant(
    int Age, string Job, DateOnly Applied, string Sex, string Race, double Amount, double Weight, string Label, string Decision)
{
    public bool IsPositive => Label == "yes";

    public bool IsAccepted => Decision == "yes";

    /// <summary>
    /// About a quarter are positive, more so among men, the middle-aged, race "W" and late applications. The columns s and r tell
    /// sex and race with noise. The column score is another system's, and grade is a label with three classes.
    /// </summary>
    public static Csv Table(int rows) => Csv.Of("x,s,r,age,job,applied,sex,race,amount,weight,label,grade,score", rows, random =>
    {
        (int age, int job, int day) = (random.Next(18, 76), random.Next(3), random.Next(730));
        (bool isMale, int race) = (random.Next(2) == 0, Math.Max(random.Next(4) - 1, 0));
        double x = Csv.Normal(random);
        double merit = (1.6 * x) + (isMale ? 0.6 : -0.6) - (0.5 * race) + (0.3 * job) + ((age - 45) / 30.0) + (day / 700.0) - 2;
        double outcome = merit + (1.6 * Csv.Normal(random));
        return
        [
            x, Csv.Normal(random, isMale ? 3 : 0), Csv.Normal(random, 3 * race), age, ((string[])["clerk", "driver", "nurse"])[job],
            new DateOnly(2023, 1, 1).AddDays(day).ToString("O", CultureInfo.InvariantCulture), isMale ? "male" : "female", "WBA"[race],
            Math.Round(Math.Exp(1 + (0.7 * Csv.Normal(random))), 2), random.Next(1, 5), outcome > 0 ? "yes" : "no",
            outcome > 0 ? "allow" : outcome > -2 ? "refer" : "deny", Math.Round(merit, 1),
        ];
    });

    public static Applicant[] Read(Csv table, IEnumerable<string> decisions, string label = "label", bool weighted = false)
    {
        return [.. table.Rows.Zip(decisions, (row, decision) => new Applicant(
            (int)Number(row, "age"), Text(row, "job"), DateOnly.Parse(Text(row, "applied"), CultureInfo.InvariantCulture),
            Text(row, "sex"), Text(row, "race"), Number(row, "amount"), weighted ? Number(row, "weight") : 1, Text(row, label), decision))];

        string Text(string[] row, string column) => row[Array.IndexOf(table.Header, column)];

        double Number(string[] row, string column) => double.Parse(Text(row, column), CultureInfo.InvariantCulture);
    }
}
