using System.Text.RegularExpressions;
using DistOpt.Core.Results;
using DistOpt.Data.Jobs;
using DistOpt.Tool.Tests.Reports;
using Microsoft.Playwright;

namespace DistOpt.Operations.Tests;

public sealed class DashboardTests(SharedCluster shared)
{
    private const string JobName = "<img src=x onerror=alert(1)>";
    private const string GroupName = "<script>alert(2)</script>";

    [Fact]
    public async Task A_user_signs_in_watches_the_curves_cancels_one_job_and_takes_anothers_model()
    {
        await shared.StartAsync();
        await using var browser = new Browser();
        Visit visit = await browser.OpenAsync($"{shared.Address}", width: 1280);
        IPage page = visit.Page;
        var sample = new SampleJob(shared.Scratch, seed: 6);
        File.WriteAllText(sample.Data, SampleJob.Table(6).Replace("north", GroupName));
        string finished = await shared.SubmitAsync(sample.Spec, JobName);
        await shared.Jobs.EndOfAsync(finished);
        JobSpec endless = new SampleJob(shared.Scratch, seed: 7, SampleJob.Endless).Spec;
        string running = await shared.SubmitAsync(endless, "end\u202Eless");

        await SignInAsync(page, "wrong");
        await page.GetByText("That is not the cluster's token.").WaitForAsync();
        await SignInAsync(page, SharedCluster.Token);

        foreach (string figure in (string[])["#objective", "#requirement_1"])
        {
            ILocator curve = page.Locator($"{figure} .curve");
            string? before = await curve.GetAttributeAsync("d");
            await ToolProcess.UntilAsync(async () => await curve.GetAttributeAsync("d") != before, $"{figure} moves");
        }

        Assert.Equal(1, await page.Locator("#requirement_1 .bound").CountAsync());
        await page.Locator("#silos li", new() { HasText = "3 shards" }).Nth(1).WaitForAsync();
        await Button(page, "Cancel").ClickAsync();
        await page.Locator("#job-status", new() { HasText = "cancelled" }).WaitForAsync();
        Assert.Equal(JobStatus.Cancelled, (await shared.Jobs.StatusAsync(running, default)).Status);

        Assert.Equal(@"end\u202eless", await page.Locator("#job-name").InnerTextAsync());
        await page.Locator("#delete").ClickAsync();
        await Button(page, "Yes, delete it").ClickAsync();
        await page.Locator($"#jobs a[href='#{running}']").WaitForAsync(new() { State = WaitForSelectorState.Detached });
        Assert.DoesNotContain(await shared.Jobs.ListAsync(default), job => job.Id == running);

        await page.GetByRole(AriaRole.Link, new() { Name = JobName }).ClickAsync();
        IDownload download = await page.RunAndWaitForDownloadAsync(() => Button(page, "Download model").ClickAsync());
        Assert.Equal("model.json", download.SuggestedFilename);
        Assert.Equal(
            await shared.Http.GetByteArrayAsync($"api/jobs/{finished}/outputs/model.json"),
            File.ReadAllBytes((await download.PathAsync())!));
        Assert.Equal(JobName, await page.Locator("#job-name").InnerTextAsync());
        Assert.Contains(GroupName, await page.Locator("#requirement_1 tbody th").AllInnerTextsAsync());

        await Button(page, "Open report").ClickAsync();
        await page.FrameLocator("iframe").GetByText(GroupName).First.WaitForAsync();
        IFrame report = page.MainFrame.ChildFrames.Single();
        Assert.Equal("null", await report.EvaluateAsync<string>("origin"));
        Exception barred = await Assert.ThrowsAsync<PlaywrightException>(() => report.EvaluateAsync("parent.sessionStorage"));
        Assert.Contains("SecurityError", barred.Message);
        Assert.NotEqual("none", await report.EvaluateAsync<string>("getComputedStyle(document.body).maxWidth"));
        await Button(page, "Close").ClickAsync();

        await page.SetViewportSizeAsync(360, 700);
        Assert.Equal(360, await page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
        await Button(page, "Sign out").ClickAsync();
        await Button(page, "Sign in").WaitForAsync();
        Assert.All(visit.Requests.Where(url => !url.StartsWith("data:", StringComparison.Ordinal)), url =>
            Assert.Contains($"{shared.Address}", url));

        // The page may be polling a job at the moment that it is deleted.
        Assert.All(visit.Faults, fault => Assert.True(Regex.IsMatch(fault, $"status of (401|404 .*/jobs/{running})"), fault));
    }

    [Fact]
    public async Task A_report_that_is_opened_by_its_address_is_sandboxed_too()
    {
        await shared.StartAsync();
        string id = await new SampleJob(shared.Scratch, seed: 8).SubmitAsync(shared.Jobs);
        await shared.Jobs.EndOfAsync(id);

        using HttpResponseMessage report = await shared.Http.GetAsync($"api/jobs/{id}/outputs/report.html");

        Assert.Equal("text/html", report.Content.Headers.ContentType?.MediaType);
        Assert.EndsWith("; sandbox", report.Headers.GetValues("Content-Security-Policy").Single());
    }

    private static ILocator Button(IPage page, string name) =>
        page.GetByRole(AriaRole.Button, new() { Name = name, Exact = true });

    private static async Task SignInAsync(IPage page, string token)
    {
        await page.GetByLabel("Token").FillAsync(token);
        await Button(page, "Sign in").ClickAsync();
    }
}
