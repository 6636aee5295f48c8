using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using DistOpt.Cluster.Tests.Harness;

namespace DistOpt.Cluster.Tests;

/// <summary>A program or script that was written against the release keeps working.</summary>
public sealed partial class ReleasedInterfaceTests
{
    [Fact]
    public async Task Every_public_member_and_package_is_still_there()
    {
        string release = await Release.RootAsync();

        AssertKept(PublicMembers(release), PublicMembers(Checkout.Root));
        AssertKept(Packages(release), Packages(Checkout.Root));
    }

    [Fact]
    public async Task Every_job_key_is_still_in_the_schema()
    {
        AssertKept(Keys(await Release.RootAsync()), Keys(Checkout.Root));

        static IEnumerable<string> Keys(string root) => KeysOf(JsonNode.Parse(File.ReadAllText($"{root}/docs/job.schema.json")), "");
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task Every_command_and_flag_is_still_offered()
    {
        var commands = new Queue<string[]>([[]]);
        int seen = 0;
        for (; commands.TryDequeue(out string[]? command); seen++)
        {
            string then = (await Release.RunAsync([.. command, "--help"])).Expect(0).Output;
            string now = (await ToolProcess.RunAsync([.. command, "--help"])).Expect(0).Output;
            AssertKept(Listed(then, "Options").Concat(Listed(then, "Commands")), Listed(now, "Options").Concat(Listed(now, "Commands")));
            foreach (string name in Listed(then, "Commands"))
            {
                commands.Enqueue([.. command, name]);
            }
        }

        Assert.True(seen > 10, $"Only {seen} commands were found in the release's help.");
    }

    [Fact]
    [Trait("Category", "Long")]
    public async Task A_released_job_file_gives_every_output_field_and_column_that_it_gave()
    {
        using var scratch = new Scratch();
        string job = Path.Combine(await Release.RootAsync(), "examples/loans.yaml");
        Outcome then = (await Release.RunAsync("train", job, "--out", scratch["then"], "--json")).Expect(0);
        Outcome now = (await ToolProcess.RunAsync("train", job, "--out", scratch["now"], "--json")).Expect(0);

        AssertKept(FieldsOf(then.Json, ""), FieldsOf(now.Json, ""));
        AssertKept(Files("then"), Files("now"));
        Assert.StartsWith(File.ReadLines(scratch["then/history.csv"]).First(), File.ReadLines(scratch["now/history.csv"]).First());

        IEnumerable<string> Files(string folder) => new DirectoryInfo(scratch[folder]).GetFiles().Select(file => file.Name);
    }

    private static void AssertKept(IEnumerable<string> released, IEnumerable<string> current)
    {
        Assert.NotEmpty(released);
        Assert.Empty(released.Except(current));
    }

    private static IEnumerable<string> PublicMembers(string root)
    {
        string[] lines = [.. Directory.GetFiles($"{root}/src", "PublicAPI.*.txt", SearchOption.AllDirectories).SelectMany(File.ReadLines)];
        return lines.Except(lines.Where(line => line.StartsWith("*REMOVED*", StringComparison.Ordinal)).Select(line => line[9..]));
    }

    private static IEnumerable<string> Packages(string root) => Directory.GetFiles($"{root}/src", "*.csproj", SearchOption.AllDirectories)
        .SelectMany(project => PackageId().Matches(File.ReadAllText(project))).Select(match => match.Value);

    // Such as ".data.label", whichever alternatives of the schema it lies within.
    private static IEnumerable<string> KeysOf(JsonNode? schema, string path) => schema switch
    {
        JsonArray alternatives => alternatives.SelectMany(alternative => KeysOf(alternative, path)),
        JsonObject keywords => keywords.SelectMany(keyword => keyword is { Key: "properties", Value: JsonObject keys }
            ? keys.SelectMany(key => KeysOf(key.Value, $"{path}.{key.Key}").Append($"{path}.{key.Key}"))
            : KeysOf(keyword.Value, path)),
        _ => [],
    };

    // Such as ".requirements[].bound: Number".
    private static IEnumerable<string> FieldsOf(JsonNode? node, string path) => node switch
    {
        JsonArray items => items.SelectMany(item => FieldsOf(item, $"{path}[]")),
        JsonObject fields => fields.SelectMany(field => FieldsOf(field.Value, $"{path}.{field.Key}").Append($"{path}.{field.Key}")),
        JsonValue value when !value.TryGetValue(out bool _) => [$"{path}: {value.GetValueKind()}"],
        _ => [],
    };

    private static IEnumerable<string> Listed(string help, string heading) => help.Split('\n')
        .SkipWhile(line => line != $"{heading}:").Skip(1).TakeWhile(line => line.Length > 0)
        .Select(line => ListedName().Match(line)).Where(match => match.Success).Select(match => match.Groups[1].Value);

    [GeneratedRegex("<PackageId>.*</PackageId>")]
    private static partial Regex PackageId();

    [GeneratedRegex(@"^  (?:-., )*([a-z-]+)")]
    private static partial Regex ListedName();
}
