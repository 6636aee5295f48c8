using System.Collections.Concurrent;
using Microsoft.Playwright;

namespace DistOpt.Tool.Tests.Reports;

/// <summary>An open page, with all that it asked for and all that went wrong in it: errors, refused content and dialogs.</summary>
public sealed record Visit(IPage Page, ConcurrentQueue<string> Requests, ConcurrentQueue<string> Faults);

/// <summary>The system's Chromium, started at the first visit. Without one on the PATH, the test is skipped.</summary>
public sealed class Browser : IAsyncDisposable
{
    private static readonly string[] Names = ["chromium", "chromium-browser", "google-chrome", "chrome", "chrome.exe"];

    private IPlaywright? _driver;
    private IBrowser? _browser;

    public async Task<Visit> OpenAsync(string url, int width = 1000)
    {
        string? program = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .SelectMany(_ => Names, Path.Combine).FirstOrDefault(File.Exists);
        Assert.SkipWhen(program is null, "Install Chromium to test pages in a browser.");
        _driver ??= await Playwright.CreateAsync();
        _browser ??= await _driver.Chromium.LaunchAsync(new() { ExecutablePath = program });

        var visit = new Visit(await _browser.NewPageAsync(new() { ViewportSize = new() { Width = width, Height = 800 } }), [], []);
        visit.Page.SetDefaultTimeout(120_000);
        visit.Page.Request += (_, request) => visit.Requests.Enqueue(request.Url);
        visit.Page.PageError += (_, error) => visit.Faults.Enqueue(error);
        visit.Page.Console += (_, message) =>
        {
            if (message.Type is "error" or "warning")
            {
                visit.Faults.Enqueue($"{message.Text} at {message.Location}");
            }
        };
        visit.Page.Dialog += (_, dialog) =>
        {
            visit.Faults.Enqueue($"dialog: {dialog.Message}");
            _ = dialog.DismissAsync();
        };
        await visit.Page.GotoAsync(url);
        return visit;
    }

    /// <summary>Opens a report on a phone. It must be quiet, self-contained and free of injected elements, and clip nothing.</summary>
    public async Task<IPage> OpenReportAsync(string folder)
    {
        string url = new Uri(Path.Combine(folder, "report.html")).AbsoluteUri;
        Visit visit = await OpenAsync(url, width: 360);
        Assert.Equal(0, await visit.Page.Locator("script, img").CountAsync());
        Assert.Equal(360, await visit.Page.EvaluateAsync<int>("document.documentElement.scrollWidth"));
        Assert.Empty(await visit.Page.EvaluateAsync<string[]>("""
            [...document.querySelectorAll('table, th, td:not(.drawn)')]
                .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText)
            """));
        Assert.Equal([url], visit.Requests);
        Assert.Empty(visit.Faults);
        return visit.Page;
    }

    public async ValueTask DisposeAsync()
    {
        await (_browser?.DisposeAsync() ?? default);
        _driver?.Dispose();
    }
}
