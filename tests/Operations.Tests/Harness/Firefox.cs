using System.Net.WebSockets;
using System.Text;
using System.Text.Json.Nodes;

namespace DistOpt.Operations.Tests.Harness;

/// <summary>The system's Firefox, driven through WebDriver BiDi. Playwright drives only a build of its own, or the very newest.</summary>
internal sealed class Firefox : IDisposable
{
    private readonly Scratch _profile = new();
    private readonly ClientWebSocket _socket = new();
    private ToolProcess? _process;
    private int _lastId;

    public async Task OpenAsync(string url)
    {
        // All but loopback goes to a proxy that is not there, so updates and telemetry reach nobody.
        (string port, string proxy) = (Ports.Free(), Ports.Free());
        _profile.Write("user.js", $"""
            user_pref("network.proxy.type", 1);
            user_pref("network.proxy.http", "127.0.0.1");
            user_pref("network.proxy.http_port", {proxy});
            user_pref("network.proxy.ssl", "127.0.0.1");
            user_pref("network.proxy.ssl_port", {proxy});
            user_pref("network.proxy.allow_bypass", false);
            user_pref("network.proxy.failover_direct", false);
            user_pref("network.dns.disabled", true);
            user_pref("app.update.enabled", false);
            """);
        ToolProcess firefox = _process = new(
            Programs.Find("firefox-esr"),
            ["--headless", "--no-remote", "--profile", _profile.Root, "--remote-debugging-port", port],
            new Dictionary<string, string?> { ["HOME"] = _profile.Root });
        await ToolProcess.UntilAsync(() => firefox.HasExited || firefox.Error.Contains("BiDi listening"), "Firefox is up");
        Assert.False(firefox.HasExited, firefox.Error);
        await _socket.ConnectAsync(new Uri($"ws://127.0.0.1:{port}/session"), default);
        await CallAsync("session.new", new() { ["capabilities"] = new JsonObject() });
        string? page = await ContextAsync(ofFrame: false);
        await CallAsync("browsingContext.navigate", new() { ["context"] = page, ["url"] = url, ["wait"] = "complete" });
    }

    /// <summary>Evaluates an expression, in the page or in its frame, until it gives a text that is not empty.</summary>
    public async Task<string> UntilAsync(string expression, bool inFrame = false)
    {
        string? text = null;
        await ToolProcess.UntilAsync(async () => (text = await TryEvaluateAsync(expression, inFrame)) is [_, ..], expression);
        return text!;
    }

    public void Dispose()
    {
        _socket.Dispose();
        _process?.Dispose();
        _profile.Dispose();
    }

    private async Task<string?> TryEvaluateAsync(string expression, bool inFrame)
    {
        var target = new JsonObject { ["context"] = await ContextAsync(inFrame) };
        JsonNode? answer =
            await CallAsync("script.evaluate", new() { ["expression"] = expression, ["target"] = target, ["awaitPromise"] = false });
        return answer?["result"]?["value"]?.ToString();
    }

    private async Task<string?> ContextAsync(bool ofFrame)
    {
        JsonNode page = (await CallAsync("browsingContext.getTree", []))!["contexts"]![0]!;
        return (string?)(ofFrame ? page["children"]!.AsArray().FirstOrDefault() : page)?["context"];
    }

    // Null if the command failed, as it does while a frame loads. No events were asked for, so the next message is the answer.
    private async Task<JsonNode?> CallAsync(string method, JsonObject parameters)
    {
        using var deadline = new CancellationTokenSource(TimeSpan.FromMinutes(2));
        var command = new JsonObject { ["id"] = ++_lastId, ["method"] = method, ["params"] = parameters };
        await _socket.SendAsync(Encoding.UTF8.GetBytes(command.ToJsonString()), WebSocketMessageType.Text, true, deadline.Token);
        await using Stream answer = WebSocketStream.CreateReadableMessageStream(_socket);
        return (await JsonNode.ParseAsync(answer, cancellationToken: deadline.Token))!["result"];
    }
}
