using System.Globalization;
using System.Text.Json.Nodes;
using static System.FormattableString;

namespace DistOpt.Tool.Tests.Training;

/// <summary>The studies in docs/guarantees.md. A public table is the population, and each model is counted on the rows not drawn.</summary>
[Trait("Category", "Long")]
public sealed class DrawTests(ITestOutputHelper log) : TrainingTest
{
    private const int Draws = 40;

    // A table of amounts is given two classes, at this value of its label.
    private static readonly Dictionary<string, double> HighAbove = new() { ["claims"] = 0, ["hotel"] = 120, ["wages"] = 700 };

    [Fact]
    public Task Over_many_draws_the_rules_called_met_hold_on_the_other_rows() => CheckAsync(
        ("adult-parity", 12_000), ("adult-four-fifths", 12_000), ("adult-odds", 12_000), ("adult-race", 12_000),
        ("bank-alerts", 10_000), ("bank-mixed", 10_000), ("diabetes-recall", 8000), ("hmda-race", 15_000));

    [Fact]
    public Task So_do_those_of_jobs_that_had_no_say_in_the_margins() => CheckAsync(
        ("access-grants", 10_000), ("access-refusals", 10_000), ("adult-precision", 8000), ("claims-recall", 15_000),
        ("claims-alerts", 15_000), ("compas-alerts", 2000), ("diabetes-budget", 8000), ("diabetes-discharge", 8000), ("hotel-recall", 4000),
        ("meps-married", 2500), ("wages-ethnicity", 8000), ("wages-regions", 8000), ("wages-precision", 6000), ("wages-recall", 8000));

    private static double ShareHeld(IEnumerable<Draw> draws) => draws.Average(draw => draw.Held ? 1.0 : 0);

    private static string Describe(List<Draw> draws) =>
        Invariant($"{draws.Count(draw => draw is { Status: "met", Held: true })} of {draws.Count(draw => draw.Status == "met")} met ")
        + Invariant($"held, mean chance {draws.Average(draw => draw.Chance):0.00}, held {ShareHeld(draws):0.00}");

    private static Csv Whole(string table)
    {
        Csv[] parts = Array.ConvertAll(["train", "test"], part => Csv.Parse(File.ReadAllText(PublicJob.PathOf(table, part))));
        var whole = new Csv(parts[0].Header, [.. parts[0].Rows, .. parts[1].Rows]);
        int label = Array.IndexOf(whole.Header, PublicJob.Labels[table].Label);
        foreach (string[] row in HighAbove.ContainsKey(table) ? whole.Rows : [])
        {
            row[label] = double.Parse(row[label], CultureInfo.InvariantCulture) > HighAbove[table] ? "high" : "low";
        }

        return whole;
    }

    private async Task CheckAsync(params (string Job, int Rows)[] jobs)
    {
        List<Draw> all = [];
        foreach ((string name, int rows) in jobs)
        {
            string table = name.Split('-')[0];
            Csv whole = Whole(table);
            for (int seed = 0; seed < Draws; seed++)
            {
                string[][] shuffled = [.. whole.Rows];
                new Random(seed).Shuffle(shuffled);
                all.Add(await DrawAsync(PublicJob.All[name], table, whole with { Rows = shuffled }, rows));
            }

            List<Draw> own = all[^Draws..];
            log.WriteLine(Invariant($"{name}: {Describe(own)}, objective {own.Average(draw => draw.Objective):0.0000}"));
        }

        log.WriteLine($"all: {Describe(all)}");
        Assert.DoesNotContain(all, draw => draw.Status == "missed");
        Assert.InRange(ShareHeld(all.Where(draw => draw.Status == "met")), 0.8, 1);
        Assert.Equal(ShareHeld(all), all.Average(draw => draw.Chance), tolerance: 0.1);
    }

    private async Task<Draw> DrawAsync(PublicJob job, string table, Csv shuffled, int rows)
    {
        File.WriteAllText(Data, (shuffled with { Rows = shuffled.Rows[..rows] }).ToString());
        string others = Scratch.Write("rest.csv", (shuffled with { Rows = shuffled.Rows[rows..] }).ToString());

        JsonNode result = await PublicJob.TrainAsync(Data, table, Out, job.Arguments);

        Recount rest = await Recount.OfAsync(Out, others, PublicJob.Labels[table].Label, PublicJob.Labels[table].Positive);
        return new((string)result["status"]!, (double)result["chance"]!, job.Rules.All(rule => rule.Holds(rest)), rest.Rate(job.Objective));
    }

    private sealed record Draw(string Status, double Chance, bool Held, double Objective);
}
