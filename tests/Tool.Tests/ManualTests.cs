using System.Text.RegularExpressions;

namespace DistOpt.Tool.Tests;

public sealed partial class ManualTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("README.md")]
    [InlineData("docs/tutorial.md")]
    public async Task The_commands_on_the_example_run_as_printed(string page)
    {
        Directory.CreateSymbolicLink(_scratch["examples"], Checkout.PathOf("examples"));
        string text = File.ReadAllText(Checkout.PathOf(page)).Split("## Worked examples")[0];
        string[] commands = [.. ExampleCommand().Matches(text).Select(match => match.Groups["arguments"].Value)];
        Assert.NotEmpty(commands);

        foreach (string arguments in commands)
        {
            using var shell = new ToolProcess("sh", ["-c", $"dotnet \"$0\" {arguments}", ToolProcess.Assembly], folder: _scratch.Root);
            (await shell.WaitAsync()).Expect(0);
        }
    }

    [Fact]
    public void Every_link_between_pages_leads_somewhere()
    {
        foreach (string page in Directory.GetFiles(Checkout.PathOf("docs"), "*.md").Append(Checkout.PathOf("README.md")))
        {
            Assert.All(RelativeLink().Matches(File.ReadAllText(page)), link =>
            {
                (string path, string heading) = (link.Groups["path"].Value, link.Groups["heading"].Value);
                string target = path is "" ? page : Path.Combine(Path.GetDirectoryName(page)!, path);
                Assert.True(Path.Exists(target) && (heading is "" || HeadingsOf(target).Contains(heading)), $"{page}: {link.Value}");
            });
        }

        static IEnumerable<string> HeadingsOf(string page) => File.ReadLines(page).Where(line => line.StartsWith('#')).Select(line =>
            string.Concat(line.ToLowerInvariant().Where(c => char.IsLetterOrDigit(c) || c is ' ' or '-' or '_')).Trim().Replace(' ', '-'));
    }

    [Fact]
    public void Every_warning_code_is_listed()
    {
        string page = File.ReadAllText(Checkout.PathOf("docs/results.md"));
        string[] codes =
        [
            .. Directory.GetFiles(Checkout.PathOf("src"), "*.cs", SearchOption.AllDirectories)
                .SelectMany(file => WarningCode().Matches(File.ReadAllText(file))).Select(match => match.Groups["code"].Value),
        ];

        Assert.NotEmpty(codes);
        Assert.All(codes, code => Assert.Contains($"`{code}`", page));
    }

    [GeneratedRegex(@"(\bWarn|new Warning)\(\s*""(?<code>[a-z-]+)"",")]
    private static partial Regex WarningCode();

    [GeneratedRegex(@"^(distopt|dotnet run --project src/Coordinator --) (?<arguments>.*(examples|out)/.*)$", RegexOptions.Multiline)]
    private static partial Regex ExampleCommand();

    [GeneratedRegex(@"\]\((?<path>[^):#]*)(#(?<heading>[^)]*))?\)")]
    private static partial Regex RelativeLink();
}
