using System.Diagnostics;
using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;

namespace DistOpt.Support;

/// <summary>How a command ended.</summary>
public sealed record Outcome(int ExitCode, string Output, string Error)
{
    public JsonNode Json => JsonNode.Parse(Output) ?? throw new InvalidOperationException("The output is not a JSON document.");

    /// <summary>Fails, showing all that was printed, unless the command ended with this code.</summary>
    public Outcome Expect(int exitCode)
    {
        Xunit.Assert.True(ExitCode == exitCode, $"Expected exit code {exitCode}, not {ExitCode}.\n{Output}\n{Error}");
        return this;
    }
}

/// <summary>A child process, by default the <c>distopt</c> built beside the tests. Disposing ends it.</summary>
public sealed class ToolProcess : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    // Found by name, so that the tests of the numerics need not build the command.
    private static readonly Lazy<Entry> InProcess = new(() =>
        Type.GetType("DistOpt.Coordinator.CommandLine, distopt", throwOnError: true)!.GetMethod("RunAsync")!.CreateDelegate<Entry>());

    private readonly Process _process;
    private readonly StringBuilder _output = new();
    private readonly StringBuilder _error = new();

    public ToolProcess(
        string program, IEnumerable<string> arguments, IReadOnlyDictionary<string, string?>? environment = null, string? folder = null)
    {
        var start = new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = folder,
        };
        foreach ((string name, string? value) in environment ?? new Dictionary<string, string?>())
        {
            start.Environment[name] = value;
        }

        _process = new Process { StartInfo = start };
        _process.OutputDataReceived += (_, line) => Append(_output, line.Data);
        _process.ErrorDataReceived += (_, line) => Append(_error, line.Data);
        _process.Start();
        _process.BeginOutputReadLine();
        _process.BeginErrorReadLine();
    }

    private delegate Task<int> Entry(string[] arguments, Stream output, TextWriter error, CancellationToken cancellation);

    public static string Assembly { get; } = Path.Combine(AppContext.BaseDirectory, "distopt.dll");

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public StreamWriter Input => _process.StandardInput;

    public string Output => Read(_output);

    public string Error => Read(_error);

    public static ToolProcess Start(params string[] arguments) => new("dotnet", [Assembly, .. arguments]);

    /// <summary>
    /// Runs a command to its end in the tests' own process, which saves the seconds that a new one spends compiling. A test that is
    /// about the process, its signals, input, environment or working folder, uses <see cref="Start"/>.
    /// </summary>
    public static async Task<Outcome> RunAsync(params string[] arguments)
    {
        using var output = new MemoryStream();
        using var error = new StringWriter();
        using var deadline = new CancellationTokenSource(Patience);
        int code = await Task.Run(() => InProcess.Value(arguments, output, TextWriter.Synchronized(error), deadline.Token));
        return new Outcome(code, Encoding.UTF8.GetString(output.ToArray()), error.ToString());
    }

    /// <summary>Polls until the condition holds, and fails after a generous deadline.</summary>
    public static async Task UntilAsync(Func<Task<bool>> condition, string what)
    {
        for (var clock = Stopwatch.StartNew(); !await condition(); await Task.Delay(50))
        {
            Xunit.Assert.True(clock.Elapsed < Patience, $"Gave up waiting until {what}.");
        }
    }

    public static Task UntilAsync(Func<bool> condition, string what) => UntilAsync(() => Task.FromResult(condition()), what);

    /// <summary>Closes standard input, and waits for the end.</summary>
    public async Task<Outcome> WaitAsync()
    {
        Input.Close();
        await _process.WaitForExitAsync().WaitAsync(Patience);
        return new Outcome(_process.ExitCode, Output, Error);
    }

    /// <summary>Sends a POSIX signal, such as "TERM".</summary>
    public void Signal(string name)
    {
        using var kill = Process.Start("sh", ["-c", $"kill -s {name} {Id.ToString(CultureInfo.InvariantCulture)}"]);
        kill.WaitForExit();
    }

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
        _process.Dispose();
    }

    private static void Append(StringBuilder text, string? line)
    {
        lock (text)
        {
            text.Append(line is null ? "" : line + "\n");
        }
    }

    private static string Read(StringBuilder text)
    {
        lock (text)
        {
            return text.ToString();
        }
    }
}
