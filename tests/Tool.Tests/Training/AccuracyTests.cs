using System.Globalization;
using System.Text.Json.Nodes;
using static System.FormattableString;
using static DistOpt.Tool.Tests.Training.PublicJob;

namespace DistOpt.Tool.Tests.Training;

/// <summary>The default model's losses on public tables, recounted from <c>predict</c>. They and the peers' are in the manual.</summary>
[Trait("Category", "Long")]
public sealed class AccuracyTests(ITestOutputHelper log) : TrainingTest
{
    [Theory]
    [InlineData("adult", "income", 0.2763)]
    [InlineData("bank", "y", 0.2787)]
    [InlineData("diabetes", "readmitted", 0.6333)]
    [InlineData("hmda", "price", 0.2555)]
    [InlineData("meps", "insurance", 0.4404)]
    [InlineData("access", "ACTION", 0.1792)]
    public async Task The_probabilities_have_less_log_loss_than_LightGBMs(string table, string label, double lightGbm)
    {
        Csv test = Read(table, "test");
        string[] codes = table == "access" ? ["--set", $"data.categorical=[{string.Join(',', test.Header.Except([label]))}]"] : [];
        await TrainAsync(table, label, codes);

        Csv predicted = await PredictAsync(table, "test", "--probabilities");
        double loss = test[label].Zip(predicted.Rows)
            .Average(row => -Math.Log(Number(row.Second[Array.IndexOf(predicted.Header, $"probability_{row.First}")])));
        log.WriteLine(Invariant($"{table}: {loss:0.0000}"));
        Assert.InRange(loss, 0, lightGbm);
    }

    [Theory]
    [InlineData("wages", "wage", "rmse", "gap(mean_prediction by ethnicity) <= 25", 363.9)]
    [InlineData("wages", "wage", "pinball(0.9)", "each(coverage by ethnicity) >= 0.89", 67.4)]
    [InlineData("hotel", "avg_price_per_room", "rmse", null, 13.72)]
    [InlineData("claims", "numclaims", "poisson_deviance", "0.85 <= each(balance by agecat) <= 1.15", 0.3702)]
    public async Task An_amount_under_its_rule_is_within_half_a_percent_of_the_best_peer_under_none(
        string table, string label, string loss, string? rule, double peer)
    {
        string[] exposure = ["--set", "data.exposure=exposure", "--set", "data.features=[veh_value, veh_body, veh_age, area, agecat]"];
        List<double> losses = [];
        for (int seed = 0; seed < 3; seed++)
        {
            string[] job = ["--minimize", loss, "--seed", $"{seed}", .. rule is null ? [] : (string[])["--require", rule]];
            JsonNode result = await TrainAsync(table, label, [.. job, .. table == "claims" ? exposure : []]);

            (Amount[] train, Amount[] test) = (await AmountsAsync("train"), await AmountsAsync("test"));
            losses.Add(loss switch
            {
                "rmse" => Math.Sqrt(test.Average(row => Math.Pow(row.P - row.Y, 2))),
                "pinball(0.9)" => test.Average(row => Math.Max(0.9 * (row.Y - row.P), 0.1 * (row.P - row.Y))),
                _ => test.Average(row => 2 * ((row.Y > 0 ? row.Y * Math.Log(row.Y / row.P) : 0) - row.Y + row.P)),
            });
            log.WriteLine(Invariant($"{table}, {loss}, seed {seed}: {losses[^1]:G5}; {result["status"]}, {result["model"]!["kind"]}"));
            Assert.True(rule is null || (Holds(rule, train, errors: 0) && Holds(rule, test, errors: 2)));
        }

        Assert.InRange(losses.Average(), 0, 1.005 * peer);

        async Task<Amount[]> AmountsAsync(string part)
        {
            Csv rows = Read(table, part);
            string[] groups = rows[table switch { "wages" => "ethnicity", "claims" => "agecat", _ => label }];
            return [.. rows[label].Zip((await PredictAsync(table, part))["prediction"], groups)
                .Select(row => new Amount(Number(row.First), Number(row.Second), row.Third))];
        }
    }

    // Within so many standard errors.
    private static bool Holds(string rule, Amount[] rows, double errors)
    {
        Amount[][] groups = [.. rows.GroupBy(row => row.Group).Select(group => group.ToArray())];
        return rule switch
        {
            ['g', ..] => Math.Abs(groups[0].Average(row => row.P) - groups[1].Average(row => row.P))
                <= 25 + (errors * double.Hypot(ErrorOf(groups[0], row => row.P), ErrorOf(groups[1], row => row.P))),
            ['e', ..] => groups.All(own => own.Average(Covers) >= 0.89 - (errors * ErrorOf(own, Covers))),
            _ => groups.All(own => Math.Abs(own.Average(row => row.P - row.Y))
                <= (0.15 * own.Average(row => row.Y)) + (errors * ErrorOf(own, row => row.P - row.Y))),
        };

        static double Covers(Amount row) => (float)row.Y <= (float)row.P ? 1 : 0;

        static double ErrorOf(Amount[] some, Func<Amount, double> value) =>
            Math.Sqrt((some.Average(row => Math.Pow(value(row), 2)) - Math.Pow(some.Average(value), 2)) / some.Length);
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static Csv Read(string table, string part) => Csv.Parse(File.ReadAllText(PathOf(table, part)));

    private async Task<Csv> PredictAsync(string table, string part, params string[] more) =>
        Csv.Parse((await ToolProcess.RunAsync(["predict", Model, PathOf(table, part), .. more])).Expect(0).Output);

    private Task<JsonNode> TrainAsync(string table, string label, string[] more) =>
        ResultOfAsync(PathOf(table, "train"), Out, ["--label", label, .. more]);

    private sealed record Amount(double Y, double P, string Group);
}
