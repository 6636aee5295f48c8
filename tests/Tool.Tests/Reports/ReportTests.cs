using System.Text.Json;
using System.Text.Json.Nodes;
using DistOpt.Core.Results;
using DistOpt.Tool.Tests.Training;
using Microsoft.Playwright;

namespace DistOpt.Tool.Tests.Reports;

public sealed class ReportTests(Browser browser) : TrainingTest, IClassFixture<Browser>
{
    private const string Script = "<script>alert(1)</script>";
    private const string Image = "'><img src=x onerror=alert(2)>";
    private const string Parity = "gap(positive_rate by group) <= 0.1";

    private static Csv OddNames => Csv.TwoGroups(8000)
        .With("group", (_, group) => group == "a" ? Script : new string('W', 120))
        .With("kind", (_, kind) => kind == "p" ? Image : kind);

    [Fact]
    public async Task A_certified_model_has_its_verdict_first_and_shows_names_as_text()
    {
        JsonNode result = (await TrainAsync(OddNames, Parity, "--confidence", "0.95", "--set", "data.holdout=0.2")).Expect(0).Json;

        IPage page = await OpenAsync(Out);

        string text = await page.InnerTextAsync("body");
        Assert.Contains("is certified for new rows", await page.InnerTextAsync("h1"));
        string hash = (string)result["data"]!["files"]![0]!["hash"]!;
        string checksum = (string)JsonNode.Parse(File.ReadAllText(Model))!["checksum"]!;
        Assert.All([Script, $"kind = {Image}", "Certification", "With no rules", "Always '0'", hash, checksum], part =>
            Assert.Contains(part, text));
        Assert.Equal(2, await page.Locator(".plots svg").CountAsync());
        Assert.DoesNotContain(Scratch.Root, await page.ContentAsync());
    }

    [Fact]
    public async Task A_chosen_model_shows_its_rival_its_validation_values_its_columns_and_its_calibration()
    {
        // No line separates the classes, so trees win.
        Csv table = OddNames;
        string[] labels = table["label"];
        table = table.With("x", (i, x) => labels[i] == "1" && i % 2 == 0 ? $"-{x.TrimStart('-')}" : x);
        JsonNode result = (await TrainAsync(table, Parity, "--model", "auto")).Expect(0).Json;

        IPage page = await OpenAsync(Out);

        string[] candidates = await RowsAsync(".candidates");
        Assert.StartsWith("A linear model", candidates[0]);
        Assert.StartsWith("Gradient-boosted trees (chosen)", candidates[1]);
        Assert.EndsWith($"{Hundredfold(result["objective"]!["validation"])}%", candidates[1]);
        Assert.Contains($"Validation\t{Hundredfold(result["requirements"]![0]!["validation"]!["value"])}", (await RowsAsync(".rates"))[1]);
        Assert.Contains("estimates a row's group from its features", await page.InnerTextAsync("body"));
        Assert.Equal(["x", "z"], (await RowsAsync(".features")).Take(2).Select(row => row.Trim()).Order());
        JsonNode group = result["calibration"]!["groups"]!.AsArray().Single(group => (string)group!["name"]! == $"group = {Script}")!;
        Assert.Contains(await RowsAsync(".calibration"), row =>
            row.Contains(Script) && row.Contains($"{Hundredfold(group["predicted"])}%\t{Hundredfold(group["observed"])}%"));

        async Task<string[]> RowsAsync(string selector) => [.. await page.Locator($"{selector} tbody tr").AllInnerTextsAsync()];

        static string Hundredfold(JsonNode? value) => FormattableString.Invariant($"{100 * (double)value!:0.00}");
    }

    [Fact]
    public async Task The_job_in_a_report_repeats_the_run()
    {
        (await TrainAsync(Csv.TwoGroups(1000), Parity, "--seed", "7", "--set", "data.ignore=[kind]")).Expect(0);
        string job = Scratch.Write("job.json", await (await OpenAsync(Out)).InnerTextAsync("pre"));

        (await ToolProcess.RunAsync("train", job, "--out", Scratch["again"], "--in-process")).Expect(0);

        Assert.Equal(File.ReadAllBytes(Model), File.ReadAllBytes(Scratch["again/model.json"]));
    }

    [Fact]
    public async Task An_audit_of_200_groups_shows_the_extremes_and_prints_them_all()
    {
        var table = Csv.Of("decided,group,label", 6000, random => [random.Next(2), $"{Script}{random.Next(200)}", random.Next(2)]);
        string[] audit = ["audit", Scratch.Write("audited.csv", table.ToString()), "--decision", "decided", "--label", "label"];
        (await ToolProcess.RunAsync([.. audit, "--require", Parity, "--confidence", "0.95", "--out", Out])).Expect(3);

        IPage page = await OpenAsync(Out);

        Assert.Contains("misses its requirement", await page.InnerTextAsync("h1"));
        Assert.Equal(8, await GroupsShownAsync());
        await page.EmulateMediaAsync(new() { Media = Media.Print });
        Assert.Equal(200, await GroupsShownAsync());

        Task<int> GroupsShownAsync() =>
            page.EvaluateAsync<int>("[...document.querySelectorAll('.rates bdi')].filter(name => name.checkVisibility()).length");
    }

    [Fact]
    public async Task A_frontier_links_to_each_points_report()
    {
        File.WriteAllText(Data, OddNames.ToString());
        (await ToolProcess.RunAsync(
            "frontier", Data, "--label", "label", "--require", Parity, "--bounds", "0.05,0.2", "--out", Out)).Expect(0);

        IPage page = await OpenAsync(Out);

        Assert.Equal(1, await page.Locator("figure svg").CountAsync());
        await page.ClickAsync("text='20 points'");
        Assert.Contains("at most 20 points", await page.InnerTextAsync("h3"));
    }

    [Fact]
    public async Task An_audit_leaves_a_models_own_report_alone()
    {
        (await TrainAsync(Csv.TwoGroups(300), Parity)).Expect(0);

        Assert.Contains("holds a trained model", (await ToolProcess.RunAsync("audit", Model, Data, "--out", Out)).Expect(2).Error);
    }

    [Fact]
    public void A_stored_result_opens_whole_and_a_newer_one_is_refused()
    {
        string stored = File.ReadAllText(Checkout.PathOf("tests/Tool.Tests/Fixtures/result-v1.json"));

        JobResult result = ResultJson.FromBytes(System.Text.Encoding.UTF8.GetBytes(stored));

        Assert.Equal((JobStatus.Uncertified, 0.95), (result.Status, result.Confidence));
        AssertKept(JsonNode.Parse(stored), JsonNode.Parse(ResultJson.ToBytes(result)));
        Assert.Contains("newer", Assert.Throws<InputException>(() =>
            ResultJson.FromBytes("""{"formatVersion": 2, "status": "certain"}"""u8)).Message);
    }

    [Fact]
    public void A_stored_frontier_opens_whole()
    {
        string stored = File.ReadAllText(Checkout.PathOf("tests/Tool.Tests/Fixtures/frontier-v1.json"));

        FrontierResult frontier = JsonSerializer.Deserialize(stored, ResultJson.Default.FrontierResult)!;

        byte[] written = ResultJson.ToBytes(frontier, ResultJson.Default.FrontierResult);
        Assert.Equal([0.05, 0.1], frontier.Points.Select(point => point.Bound));
        AssertKept(JsonNode.Parse(stored), JsonNode.Parse(written));
    }

    // Later versions may add fields, but lose and change none.
    private static void AssertKept(JsonNode? stored, JsonNode? written)
    {
        switch (stored)
        {
            case JsonObject fields:
                Assert.All(fields, field =>
                {
                    Assert.True(written!.AsObject().TryGetPropertyValue(field.Key, out JsonNode? value), $"{field.Key} was lost.");
                    AssertKept(field.Value, value);
                });
                break;
            case JsonArray items:
                Assert.Equal(items.Count, written!.AsArray().Count);
                Assert.All(items, (item, i) => AssertKept(item, written[i]));
                break;
            default:
                Assert.True(JsonNode.DeepEquals(stored, written), $"{stored} became {written}.");
                break;
        }
    }

    // Every page must be quiet, self-contained, free of injected elements and no wider than a phone.
    private async Task<IPage> OpenAsync(string folder)
    {
        string url = new Uri(Path.Combine(folder, "report.html")).AbsoluteUri;
        Visit visit = await browser.OpenAsync(url, width: 360);
        Assert.Equal(0, await visit.Page.Locator("script, img").CountAsync());
        Assert.Equal(360, await visit.Page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
        Assert.Equal([url], visit.Requests);
        Assert.Empty(visit.Faults);
        return visit.Page;
    }
}
