using System.Text.Json.Nodes;
using DistOpt.Client;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Tool.Tests.Reports;
using DistOpt.Training.Requests;
using Microsoft.Playwright;

namespace DistOpt.Operations.Tests;

/// <summary>The dashboard with each kind of job, each kind of user and each outage. One silo and one browser serve all the tests.</summary>
public sealed class DashboardCaseTests(DashboardCaseTests.Team team) : IClassFixture<DashboardCaseTests.Team>
{
    private const string Ann = "token-of-ann-0123456789";
    private const string Bob = "token-of-bob-0123456789";
    private const string FrameShares = "frame => [frame.clientWidth / innerWidth, frame.clientHeight / innerHeight]";

    [Fact]
    public async Task A_report_fills_the_window_and_Escape_closes_it_from_within()
    {
        IPage page = await team.OpenAsync(team.Trained);

        await page.Locator("#report").PressAsync("Enter");
        await page.FrameLocator("iframe").Locator("h1").ClickAsync();
        Assert.All(await page.Locator("iframe").EvaluateAsync<double[]>(FrameShares), share => Assert.InRange(share, 0.8, 1));
        await page.Keyboard.PressAsync("Escape");

        await GoneAsync(page, "iframe");
        Assert.Equal("report", await FocusAsync(page));
    }

    [Fact]
    public async Task It_works_in_Firefox_behind_a_path_prefix()
    {
        await using var proxy = new PrefixProxy(team.Silo.Http);
        using var firefox = new Firefox();
        string address = await proxy.StartAsync();
        await firefox.OpenAsync($"{address}#{team.Trained}");

        await firefox.UntilAsync($"token.checkVisibility() ? (token.value = '{Ann}', token.form.requestSubmit(), 'sent') : ''");

        Assert.StartsWith("M", await firefox.UntilAsync("document.querySelector('#requirement_1 .curve')?.getAttribute('d')"));
        Assert.EndsWith(address, await firefox.UntilAsync("example.textContent"));
        await firefox.UntilAsync("report.click(), 'clicked'");
        string headline = (await team.Jobs.StatusAsync(team.Trained, default)).Answer!.Headline;
        Assert.Contains(headline, await firefox.UntilAsync("document.querySelector('h1')?.textContent", inFrame: true));
        JsonNode shares = JsonNode.Parse(await firefox.UntilAsync($"JSON.stringify(({FrameShares})(document.querySelector('iframe')))"))!;
        Assert.All(shares.AsArray(), share => Assert.InRange((double)share!, 0.8, 1));
    }

    [Fact]
    public async Task Each_kind_of_job_that_is_watched_to_its_end_shows_what_a_reload_shows_with_its_own_files()
    {
        await team.Jobs.FetchAllAsync(team.Trained, team.Scratch["model"], default);
        (string model, string data) = (team.Scratch["model/model.json"], team.Sample.Data);
        IPage page = await team.OpenAsync(team.Trained);

        await WatchAsync(new PredictRequest(model, [data]));
        IDownload download = await page.RunAndWaitForDownloadAsync(() => page.Locator("#files button").ClickAsync());
        Assert.Equal(1201, File.ReadLines((await download.PathAsync())!).Count());
        Assert.Contains($"{new FileInfo(data).Length / 1024.0:0} KB of", await page.Locator("#facts").InnerTextAsync());

        await WatchAsync(new AuditRequest([data]) { Model = model });
        Assert.Equal("gap(positive_rate by region) <= 0.05", await page.Locator("#requirement_1 h3").InnerTextAsync());
        Assert.DoesNotContain("Training rows", await page.Locator("#job").InnerTextAsync());
        Assert.Equal(["report.html", "result.json"], await page.Locator("#files button").AllInnerTextsAsync());

        await WatchAsync(new FrontierRequest(FrontierRequest.JsonOf(team.Sample.Spec), 1, [0.05, 0.2]));
        Assert.Contains("bound-0.2/model.json", await page.Locator("#files button").AllInnerTextsAsync());
        await page.Locator("#report").ClickAsync();
        await page.FrameLocator("iframe").Locator("a[href='bound-0.2/report.html']").First.ClickAsync();
        await page.FrameLocator("iframe").Locator("a[href='../report.html']").WaitForAsync();

        // The job waits behind another, so that the page sees it before it ends.
        async Task WatchAsync(JobRequest request)
        {
            string ahead = await team.SubmitEndlessAsync(), id = await team.Jobs.UploadAndSubmitAsync(request, _ => { }, default);
            await page.Locator($"#jobs a[href='#{id}']").ClickAsync();
            await StatusAsync(page, "queued");
            await team.Jobs.CancelAsync(ahead, default);
            await page.Locator("#files button").First.WaitForAsync();
            string watched = await page.Locator("#job").InnerTextAsync();
            await page.ReloadAsync();
            await page.Locator("#files button").First.WaitForAsync();
            Assert.Equal(watched, await page.Locator("#job").InnerTextAsync());
            Assert.EndsWith(request.KindName(), await page.Locator($"#jobs a[href='#{id}']").InnerTextAsync());
        }
    }

    [Theory]
    [InlineData("missed", "error <= 0.01", null)]
    [InlineData("uncertified", "gap(positive_rate by region) <= 0.001", 0.999)]
    public async Task A_job_that_did_not_meet_gives_its_reasons_and_nothing_is_green(string status, string rule, double? confidence)
    {
        JobSpec spec = team.Sample.Spec with { Requirements = [RequirementParser.Parse(rule)], Confidence = confidence };
        string id = await team.Jobs.UploadAndSubmitAsync(new TrainRequest(spec), _ => { }, default);
        AnswerResult answer = (await team.Jobs.EndOfAsync(id)).Answer!;

        IPage page = await team.OpenAsync(id);

        await StatusAsync(page, status);
        Assert.Equal([answer.Headline, .. answer.Lines], await page.Locator("#notes section > *").AllInnerTextsAsync());
        Assert.Equal(0, await page.Locator("#job :is(.met, .good, .certified)").CountAsync());
    }

    [Fact]
    public async Task An_outage_is_shown_where_a_phone_sees_it_until_it_is_over()
    {
        IPage page = await team.OpenAsync(team.Trained);
        await page.SetViewportSizeAsync(360, 500);
        await page.EvaluateAsync("scrollTo(0, document.body.scrollHeight)");

        team.Silo.Tool.Signal("STOP");
        try
        {
            await page.Locator("#outage", new() { HasText = "does not answer" }).WaitForAsync();
        }
        finally
        {
            team.Silo.Tool.Signal("CONT");
        }

        await GoneAsync(page, "#outage");
        team.Cluster.Redis.Dispose();
        try
        {
            await page.Locator("#outage", new() { HasText = "cannot write to Redis" }).WaitForAsync();
            Assert.True(await page.EvaluateAsync<int>("scrollY") > 500);
            Assert.InRange((await page.Locator("#outage").BoundingBoxAsync())!.Y, 0, 20);
        }
        finally
        {
            await team.Cluster.Redis.StartAsync();
        }

        await GoneAsync(page, "#outage");
    }

    [Fact]
    public async Task A_lost_file_fails_only_its_jobs_panel()
    {
        string id = await team.Sample.SubmitAsync(team.Jobs);
        await team.Jobs.EndOfAsync(id);
        File.Delete(Directory.GetFiles($"{team.Cluster.Store}/jobs/{id}", "history.csv", SearchOption.AllDirectories).Single());

        IPage page = await team.OpenAsync(id);

        await page.Locator("#notes", new() { HasText = "has no output 'history.csv'" }).WaitForAsync();
        Assert.True(await page.Locator("#outage").IsHiddenAsync());
        Assert.True(await page.Locator($"#jobs a[href='#{team.Trained}']").IsVisibleAsync());
        Assert.True(await page.Locator("#download").IsVisibleAsync());
    }

    [Fact]
    public async Task After_a_401_nothing_is_kept_and_anothers_job_has_no_buttons_and_is_not_polled()
    {
        IPage page = await team.OpenAsync(team.Trained);
        await page.EvaluateAsync("sessionStorage.setItem('distopt.token', 'revoked')");
        await page.Locator("#refused").WaitForAsync();
        Assert.DoesNotMatch("loans|region", await page.ContentAsync());

        await SignInAsync(page, Bob);
        await page.Locator($"#jobs a[href='#{team.Trained}']").ClickAsync();
        await page.Locator("#job-line", new() { HasText = team.Trained }).WaitForAsync();
        await page.WaitForResponseAsync("**/api/jobs");

        Assert.DoesNotMatch("loans|region", await page.ContentAsync());
        Assert.Equal(0, await page.Locator("#job button:visible").CountAsync());
        Assert.DoesNotContain("bob at", team.Cluster.Logs);
    }

    [Fact]
    public async Task A_cancelled_job_keeps_its_curves_a_second_click_does_nothing_and_the_focus_is_never_lost()
    {
        string id = await team.SubmitEndlessAsync();
        await team.Jobs.UntilAsync(id, job => job.Steps > 0 && job.Objective?.Train is not null, "it has curves");
        IPage page = await team.OpenAsync(team.Trained);
        await page.Locator($"#jobs a[href='#{id}']").PressAsync("Enter");
        await StatusAsync(page, "running");
        Assert.Equal($"#{id}", await page.EvaluateAsync<string>("document.activeElement.hash"));

        await page.Locator("#cancel").PressAsync("Enter");
        await StatusAsync(page, "cancelled");
        Assert.Equal("cancel", await FocusAsync(page));
        await page.ReloadAsync();
        Assert.StartsWith("M", await page.Locator("#requirement_1 .curve").GetAttributeAsync("d"));

        LocatorBoundingBoxResult resume = (await page.Locator("#resume").BoundingBoxAsync())!;
        await page.Mouse.ClickAsync(resume.X + 10, resume.Y + 10);
        await StatusAsync(page, "running");
        await page.Mouse.ClickAsync(resume.X + 10, resume.Y + 10);
        await page.WaitForResponseAsync("**/api/jobs");
        Assert.Equal(("resume", JobStatus.Running), (await FocusAsync(page), (await team.Jobs.StatusAsync(id, default)).Status));

        await team.Jobs.CancelAsync(id, default);
        await StatusAsync(page, "cancelled");
        await page.Locator("#delete").PressAsync("Enter");
        Assert.StartsWith($"Delete loans.csv ({id})", await page.Locator("#delete-text").InnerTextAsync());
        await page.Locator("#confirm-delete").PressAsync("Enter");
        await GoneAsync(page, $"#jobs a[href='#{id}']");
        Assert.Matches("^(job|empty)-title$", await FocusAsync(page));
    }

    private static Task<string> FocusAsync(IPage page) => page.EvaluateAsync<string>("document.activeElement.id");

    private static Task GoneAsync(IPage page, string selector) =>
        page.Locator(selector).WaitForAsync(new() { State = WaitForSelectorState.Hidden });

    private static Task StatusAsync(IPage page, string status) => page.Locator($"#job-status .{status}").WaitForAsync();

    private static async Task SignInAsync(IPage page, string token)
    {
        await page.Locator("#token").FillAsync(token);
        await page.Locator("#token").PressAsync("Enter");
    }

    /// <summary>A silo that runs one job at a time, with two users, of whom Ann has a finished job.</summary>
    public sealed class Team : IAsyncLifetime
    {
        private readonly Browser _browser = new();
        private IPage? _page;

        internal LocalCluster Cluster { get; } = new();

        internal Scratch Scratch => Cluster.Scratch;

        internal SiloProcess Silo => Cluster.Silos[0];

        internal IJobClient Jobs => field ??= Silo.Connect(Ann);

        internal SampleJob Sample => field ??= new SampleJob(Scratch, steps: 100, shards: 1);

        internal string Trained { get; private set; } = "";

        public async ValueTask InitializeAsync()
        {
            await Cluster.StartAsync(1, "--tokens", Scratch.Write("tokens", $"ann {Ann}\nbob {Bob}\n"), "--max-jobs", "1");
            await Jobs.EndOfAsync(Trained = await Sample.SubmitAsync(Jobs));
        }

        public async ValueTask DisposeAsync()
        {
            await _browser.DisposeAsync();
            await Cluster.DisposeAsync();
        }

        internal Task<string> SubmitEndlessAsync() => new SampleJob(Scratch, steps: SampleJob.Endless, shards: 1).SubmitAsync(Jobs);

        /// <summary>Opens a job as Ann, and closes the page before.</summary>
        internal async Task<IPage> OpenAsync(string id)
        {
            await (_page?.CloseAsync() ?? Task.CompletedTask);
            _page = (await _browser.OpenAsync($"{Silo.Http}#{id}", width: 1280)).Page;
            await SignInAsync(_page, Ann);
            await _page.Locator("#job-line", new() { HasText = id }).WaitForAsync();
            return _page;
        }
    }
}
