using System.Text.Json.Nodes;

namespace DistOpt.Tool.Tests;

/// <summary>Made-up files, under Fixtures/files, of the kinds that are easily misread without any error.</summary>
public sealed class FileCaseTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("delta/table")]
    [InlineData("delta/table/*.parquet")]
    public async Task A_delta_table_is_refused_by_name(string data)
    {
        Outcome audit = await ToolProcess.RunAsync(
            "audit", Case(data), "--decision", "decision", "--label", "repaid", "--require", "gap(positive_rate by sex) <= 0.15");

        Assert.Contains("Delta Lake table", audit.Expect(2).Error, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_word_that_a_requirement_names_is_a_value_and_one_taken_as_missing_is_named()
    {
        string[] audit = ["audit", Case("missing-word/d.csv"), "--decision", "decision", "--label", "y", "--require"];

        Outcome named = (await ToolProcess.RunAsync([.. audit, "recall[region == \"NA\"] >= 0.8"])).Expect(3);
        Outcome grouped = (await ToolProcess.RunAsync([.. audit, "gap(recall by region) <= 0.5"])).Expect(0);

        Assert.Matches(@"0\.7000 +MISSED", named.Output);
        Assert.Matches("'NA' was taken as missing.*data.missing", grouped.Error);
    }

    [Fact]
    public async Task A_model_remembers_its_decimal_mark()
    {
        await TrainAsync("decimal/train.tsv", "--label", "repaid", "--set", "data.decimal=comma");

        JsonNode alone = await PredictAsync("decimal/one.tsv"), beside = await PredictAsync("decimal/two.tsv");

        Assert.Equal("yes", (string?)alone["predictions"]![0]!["prediction"]);
        Assert.True(JsonNode.DeepEquals(alone["predictions"]![0], beside["predictions"]![0]));
    }

    [Theory]
    [InlineData("parquet/hadoop-lz4-plain.parquet", 500, "v11", "10", "109.8")]
    [InlineData("parquet/v2-decimal.parquet", 1000, "income", "11666.58", "296233.97")]
    [InlineData("parquet/v2-dates.parquet", 3000, "day", "2020-01-01", "2028-03-18")]
    [InlineData("parquet/float16.parquet", 300, "half", "0", "299")]
    [InlineData("excel/date1904-true.xlsx", 40, "x", "2024-01-01", "2024-02-09")]
    [InlineData("excel/strict.xlsx", 40, "x", "2024-01-01", "2024-02-09")]
    [InlineData("exports/r.txt", 60, "income", "14285.96", "168732.87")]
    [InlineData("exports/d.arff", 60, "income", "14285.96", "168732.87")]
    [InlineData("exports/records.json", 60, "income", "14285.96", "168732.87")]
    public async Task A_file_reads_to_its_values(string file, int rows, string name, string least, string greatest)
    {
        JsonNode profile = await RunAsync("inspect", Case(file));

        JsonNode column = Column(profile, name);
        Assert.Equal((rows, least, greatest), ((int)profile["rows"]!, (string)column["least"]!, (string)column["greatest"]!));
    }

    [Fact]
    public async Task Codes_keep_their_zeros()
    {
        JsonNode result =
            await TrainAsync("codes/icd.csv", "--label", "readmit", "--set", "data.categorical=icd", "--set", "data.features=[icd]");

        // Five values, and one feature for those that training never saw.
        Assert.Equal(6, (int)result["data"]!["features"]!);
        Assert.InRange((double)result["objective"]!["train"]!, 0.15, 0.21);
    }

    [Fact]
    public async Task Partition_folders_give_a_column()
    {
        JsonNode flat = await TrainAsync("partitions/flat.parquet", "--label", "repaid");
        JsonNode folders = await TrainAsync("partitions/by_job", "--label", "repaid");

        Assert.Equal((int)flat["data"]!["features"]!, (int)folders["data"]!["features"]!);
        Assert.Equal((double)flat["objective"]!["train"]!, (double)folders["objective"]!["train"]!, tolerance: 0.01);
    }

    [Fact]
    public async Task Predictions_line_up_with_their_rows_and_other_units_get_a_warning()
    {
        await TrainAsync("alignment/train.csv", "--label", "repaid");

        JsonNode csv = await PredictAsync("alignment/new.csv");
        Assert.Equal(6, (int)csv["rows"]!);
        foreach (JsonNode other in new[] { csv, await PredictAsync("alignment/new.xlsx"), await PredictAsync("alignment/new.parquet") })
        {
            Assert.True(JsonNode.DeepEquals(csv["predictions"], other["predictions"]));
            Assert.Equal(["blank-rows"], Codes(other));
        }

        JsonNode whole = await PredictAsync("alignment/whole.csv", "--keep", "id");
        JsonNode parts = await PredictAsync("alignment/parts", "--keep", "id");
        Assert.Equal("000007", (string?)parts["predictions"]![0]!["id"]);
        Assert.True(JsonNode.DeepEquals(whole["predictions"], parts["predictions"]));

        Assert.Empty(Codes(await PredictAsync("units/share.csv")));
        Assert.Contains(
            "'debt' lies far outside", (string?)(await PredictAsync("units/percent.csv"))["warnings"]![0], StringComparison.Ordinal);
    }

    [Fact]
    public async Task Postal_codes_are_codes_rarer_dates_are_dates_and_a_guessed_century_is_told()
    {
        JsonNode profile = await RunAsync("inspect", Case("column-types/d.csv"));

        Assert.Equal(["text", "date", "date", "date", "text"], profile["columns"]!.AsArray().Select(column => (string?)column!["type"]));
        Assert.Contains("00501", Column(profile, "zip")["commonest"]!.AsArray().Select(value => (string?)value!["value"]));
        Assert.Equal(["guessed-century"], Codes(profile));
    }

    [Fact]
    public async Task A_slices_column_that_stays_a_feature_is_named()
    {
        JsonNode result =
            await TrainAsync("slice-column/train.csv", "--label", "repaid", "--require", "positive_rate[sex == \"female\"] >= 0.55");

        Assert.Matches("'sex'.*still a feature.*data.ignore", string.Join('\n', result["warnings"]!.AsArray().GetValues<string>()));
    }

    [Fact]
    public async Task Without_the_native_library_parquet_is_refused_and_the_other_formats_are_read()
    {
        // The native libraries lie in a folder, which is left out. The tool is copied, since a link would lead back to that folder.
        foreach (string file in Directory.GetFiles(AppContext.BaseDirectory).Where(file => file != ToolProcess.Assembly))
        {
            File.CreateSymbolicLink(_scratch[Path.GetFileName(file)], file);
        }

        File.Copy(ToolProcess.Assembly, _scratch["distopt.dll"]);
        using var parquet = new ToolProcess("dotnet", [_scratch["distopt.dll"], "inspect", Case("alignment/new.parquet")]);
        using var others = new ToolProcess(
            "dotnet",
            [_scratch["distopt.dll"], "inspect", Case("alignment/new.csv"), Case("alignment/new.xlsx"), Case("alignment/new.feather")]);

        Assert.Contains("needs a native library", (await parquet.WaitAsync()).Expect(2).Error, StringComparison.Ordinal);
        Assert.Contains("new.feather: Feather", (await others.WaitAsync()).Expect(0).Output, StringComparison.Ordinal);
    }

    private static string Case(string path) => Checkout.PathOf($"tests/Tool.Tests/Fixtures/files/{path}");

    private static JsonNode Column(JsonNode profile, string name) =>
        profile["columns"]!.AsArray().Single(column => (string?)column!["name"] == name)!;

    private static IEnumerable<string> Codes(JsonNode document) => document["warningCodes"]!.AsArray().GetValues<string>();

    private static async Task<JsonNode> RunAsync(params string[] arguments) =>
        (await ToolProcess.RunAsync([.. arguments, "--json"])).Expect(0).Json;

    private Task<JsonNode> TrainAsync(string data, params string[] more) =>
        RunAsync(["train", Case(data), "--in-process", "--out", _scratch["out"], .. more]);

    private Task<JsonNode> PredictAsync(string data, params string[] more) => RunAsync(["predict", _scratch["out"], Case(data), .. more]);
}
