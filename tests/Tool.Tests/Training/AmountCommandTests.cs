using System.Text.Json.Nodes;

namespace DistOpt.Tool.Tests.Training;

public sealed class AmountCommandTests : TrainingTest
{
    [Fact]
    public async Task An_amount_goes_from_init_through_a_frontier_and_an_audit_to_predictions_that_can_be_repeated()
    {
        File.WriteAllText(Data, Csv.Of("id,x,sex,price", 1500, Row).ToString());
        (string job, string predictions) = (Scratch["job.yaml"], Scratch["prices.csv"]);

        (await ToolProcess.RunAsync("init", Data, "--label", "price", "--out", job)).Expect(0);
        File.WriteAllText(job, File.ReadAllText(job).Replace("  # - ratio", "  - ratio", StringComparison.Ordinal));
        JsonNode sweep = (await ToolProcess.RunAsync("frontier", job, "--bounds", "0.92,0.96", "--out", Out, "--json")).Expect(0).Json;
        string model = Path.Combine(Out, "bound-0.96");
        JsonNode audit = (await ToolProcess.RunAsync("audit", model, Data, "--json")).Expect(0).Json;

        Assert.Equal("rmse", (string?)audit["objective"]!["name"]);
        Assert.True((double)sweep["points"]![0]!["objective"]!["train"]! > (double)sweep["points"]![1]!["objective"]!["train"]!);
        (await ToolProcess.RunAsync("predict", model, Data, "--keep", "id", "--out", predictions)).Expect(0);
        (await ToolProcess.RunAsync("predict", model, Data, "--keep", "id", "--reasons", "1", "--out", predictions)).Expect(0);
        Assert.Equal(["id", "prediction", "reason_1"], Csv.Parse(File.ReadAllText(predictions)).Header);
        (await ToolProcess.RunAsync("predict", model, Data, "--keep", "sex", "--out", predictions)).Expect(2);

        static object[] Row(Random random)
        {
            int sex = random.Next(2);
            double x = Csv.Normal(random, sex);
            return [$"p{random.Next()}", x, sex == 0 ? "female" : "male", 100 + (10 * x) + (3 * Csv.Normal(random))];
        }
    }
}
