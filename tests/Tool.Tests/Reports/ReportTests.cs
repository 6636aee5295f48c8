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
        Assert.Contains("Met and certified", await page.InnerTextAsync("h1"));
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
        Assert.Contains("Rows sampled", await page.InnerTextAsync(".calibration thead"));
        Assert.Equal(["x", "z"], (await RowsAsync(".features")).Take(2).Select(row => row.Split('\t')[0]).Order());
        JsonNode group = result["calibration"]!["groups"]!.AsArray().Single(group => (string)group!["name"]! == $"group = {Script}")!;
        Assert.Contains(await RowsAsync(".calibration"), row =>
            row.Contains(Script) && row.Contains($"{Hundredfold(group["predicted"])}%\t{Hundredfold(group["observed"])}%"));

        async Task<string[]> RowsAsync(string selector) => [.. await page.Locator($"{selector} tbody tr").AllInnerTextsAsync()];

        static string Hundredfold(JsonNode? value) => FormattableString.Invariant($"{100 * (double)value!:0.00}");
    }

    [Fact]
    public async Task The_job_in_a_report_repeats_the_run()
    {
        (await TrainAsync(Csv.TwoGroups(1000), Parity, "--seed", "7", "--set", "data.ignore=[kind]", "--set", "holds_on=training"))
            .Expect(0);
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

        Assert.Contains("Missed: the requirement fails on the audited rows", await page.InnerTextAsync("h1"));
        Assert.InRange(await GroupsShownAsync(), 6, 9);
        await page.EmulateMediaAsync(new() { Media = Media.Print });
        Assert.Equal(200, await GroupsShownAsync());

        Task<int> GroupsShownAsync() =>
            page.EvaluateAsync<int>("[...document.querySelectorAll('.rates bdi')].filter(name => name.checkVisibility()).length");
    }

    [Fact]
    public async Task A_frontier_links_to_each_points_model_and_report_and_back()
    {
        File.WriteAllText(Data, OddNames.ToString());
        await ToolProcess.RunAsync(
            "frontier", Data, "--label", "label", "--require", Parity, "--bounds", "0.05,0.2", "--out", Out);

        IPage page = await OpenAsync(Out);

        Assert.Equal(1, await page.Locator("figure svg").CountAsync());
        Assert.True(File.Exists(Path.Combine(Out, (await page.GetAttributeAsync("text=bound-0.2/model.json", "href"))!)));
        string verdict = await page.InnerTextAsync(".verdict");
        await page.ClickAsync("text='20 points'");
        Assert.Contains("at most 20 points", await page.InnerTextAsync("h3"));
        Assert.Contains($"At 20 points. {(await page.InnerTextAsync("h1")).Split('\u00A0')[1]}.", verdict);
        await page.ClickAsync("text=All bounds");
        Assert.Equal(verdict, await page.InnerTextAsync(".verdict"));
    }

    [Fact]
    public async Task The_terminal_the_report_and_the_result_lead_with_the_same_words()
    {
        File.WriteAllText(Data, Csv.TwoGroups(2000).ToString());
        Outcome trained = await ToolProcess.RunAsync("train", Data, "--label", "label", "--require", Parity, "--out", Out, "--in-process");

        AnswerResult answer = ResultJson.FromBytes(File.ReadAllBytes(Path.Combine(Out, "result.json"))).Answer!;
        IPage page = await OpenAsync(Out);

        Assert.StartsWith(string.Join("\n  ", answer.Lines.Prepend($"{answer.Headline}.")), trained.Output.Trim().ReplaceLineEndings("\n"));
        Assert.EndsWith(answer.Headline, await page.InnerTextAsync("h1"));
        Assert.Equal(answer.Lines, await page.Locator(".verdict p").AllInnerTextsAsync());
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("mlp")]
    [InlineData("trees")]
    public async Task The_column_that_stands_in_for_a_group_is_named(string kind)
    {
        var table = Csv.Of("x,noise,shop,group,label", 6000, random =>
        {
            bool a = random.Next(3) > 0, isPositive = random.NextDouble() < (a ? 0.6 : 0.2);
            string shop = a == (random.NextDouble() < 0.97) ? "north" : "south";
            return [Csv.Normal(random, isPositive ? 2 : 0), Csv.Normal(random), shop, a ? "a" : "b", isPositive ? 1 : 0];
        });
        await TrainAsync(table, Parity, "--model", kind);

        ProxyResult proxy = Assert.Single(ResultJson.FromBytes(File.ReadAllBytes(Path.Combine(Out, "result.json"))).Proxies!);

        Assert.Equal(("group = b", false, "shop"), (proxy.Group, proxy.IsFeature, proxy.Columns[0].Name));
        Assert.InRange(proxy.Revealed, 0.95, 0.99);
        Assert.Equal(0.97, proxy.Columns[0].Revealed, tolerance: 0.015);
        Assert.InRange(proxy.Shift!.Value, 0.2, 0.5);
        Assert.InRange(proxy.Columns[0].Lean!.Value, 0.8, 1.2);
        Assert.DoesNotContain(proxy.Columns, column => column.Name == "noise");
        Assert.Matches(@"(?s)does not read the group's own column.*shop\s+0\.9\d", await (await OpenAsync(Out)).InnerTextAsync(".proxy"));
    }

    [Fact]
    public async Task A_group_that_is_a_feature_is_said_to_be_and_one_that_nothing_reveals_has_no_proxy()
    {
        await TrainAsync(
            Csv.TwoGroups(4000), Parity, "--require", "gap(positive_rate by kind) <= 0.2", "--set", "data.features=[x, group]");

        IReadOnlyList<ProxyResult> proxies = ResultJson.FromBytes(File.ReadAllBytes(Path.Combine(Out, "result.json"))).Proxies!;

        Assert.Equal((true, 1), (proxies[0].IsFeature, proxies[0].Revealed));
        Assert.Equal(["kind = p", "kind = q", "kind = r"], proxies.Skip(1).Select(proxy => proxy.Group).Order());
        Assert.All(proxies.Skip(1), proxy => Assert.InRange(proxy.Revealed, 0.5, 0.55));
    }

    [Theory]
    [InlineData("gap(positive_rate by group vs g20) <= 0.9", "g20")]
    [InlineData("gap(positive_rate by group) <= 0.9", "g10")]
    [InlineData("gap(positive_rate by side within group) <= 0.9", "g20: left", "g20: right")]
    public async Task The_reference_group_the_largest_and_the_deciding_pair_are_never_folded_away(string rule, params string[] groups)
    {
        // Rates rise with the group's number. Only the sides of g20 differ, and g10 is the largest.
        IEnumerable<string> rows =
            from g in Enumerable.Range(0, 40)
            from side in (string[])["left", "right"]
            from i in Enumerable.Range(0, g == 10 ? 200 : 100)
            let rate = 20 + g + (g != 20 ? 0 : side == "left" ? -5 : 5)
            select $"{(i % 100 < rate ? 1 : 0)},g{g},{side}\n";
        string[] audit = ["audit", Scratch.Write("log.csv", "decided,group,side\n" + string.Concat(rows)), "--decision", "decided"];

        Outcome audited = (await ToolProcess.RunAsync([.. audit, "--require", rule, "--out", Out])).Expect(0);

        string shown = await (await OpenAsync(Out)).InnerTextAsync(".card");
        Assert.All(groups, group => Assert.Contains($"{group}\t", shown));
        Assert.All(groups, group => Assert.Contains($"  {group}  ", audited.Output));
        Assert.DoesNotContain("g25", shown + audited.Output);
    }

    [Fact]
    public async Task An_audit_with_no_label_has_whole_sentences_and_a_date()
    {
        string data = Scratch.Write("log.csv", Csv.TwoGroups(400).ToString());
        await ToolProcess.RunAsync("audit", data, "--decision", "label", "--require", Parity, "--out", Out);

        IPage page = await OpenAsync(Out);

        Assert.Matches(@"^DistOpt audit · decisions in log\.csv · \d{4}-\d\d-\d\d$", await page.InnerTextAsync(".masthead"));
        Assert.Contains("None was read; the positive class", await page.InnerTextAsync("dl"));
    }

    [Fact]
    public async Task An_audit_says_which_of_the_models_own_rules_it_did_not_count()
    {
        await TrainAsync(Csv.TwoGroups(1000), Parity, "--require", "error <= 0.5", "--model", "linear");

        Outcome audit = await ToolProcess.RunAsync("audit", Model, Data, "--require", "error<=50%");

        Assert.Contains("Met: the requirement given for this audit holds", audit.Expect(0).Output);
        Assert.Contains($"these were not counted: {Parity}.", audit.Output);
        Assert.DoesNotContain("not counted", (await ToolProcess.RunAsync("audit", Model, Data)).Output);
    }

    [Fact]
    public async Task An_uncertified_rule_gives_the_bound_that_is_proven_and_rows_at_the_mix_of_its_table()
    {
        // Equal rates of a half. The rare group alone needs over (1.645 / 0.05)² / 4 = 271 rows, and is one row in fifty.
        string rows = string.Concat(Enumerable.Range(0, 5000).Select(i => $"{i % 2},{(i < 100 ? "rare" : "common")}\n"));
        await ToolProcess.RunAsync(
            "audit", Scratch.Write("log.csv", $"decided,group\n{rows}"), "--decision", "decided", "--confidence", "0.95",
            "--require", "gap(positive_rate by group) <= 0.05", "--out", Out);

        IPage page = await OpenAsync(Out);

        Assert.Matches(
            @"do certify is at most 8\.\d\d points.*about 1[56],000 rows in all, where it has 5,000",
            await page.InnerTextAsync(".verdict"));
        Assert.Matches(@"≤ 8\.\d\d points\s+at 95%\s+\S+\slooser than the bound", await page.InnerTextAsync("tr.new"));
    }

    [Fact]
    public async Task An_audit_leaves_a_models_own_report_alone()
    {
        (await TrainAsync(Csv.TwoGroups(300), Parity, OnTrainingRows)).Expect(0);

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

    private Task<IPage> OpenAsync(string folder) => browser.OpenReportAsync(folder);
}
