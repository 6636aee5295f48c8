using System.Text.Json.Nodes;
using DistOpt.Core.Methods;
using DistOpt.Core.Requirements;

namespace DistOpt.Data.Jobs;

/// <summary>The JSON Schema of job files, for editors. It knows the keys in their lower-case spelling.</summary>
internal static class JobSchema
{
    private static string[] MethodNames => [MethodSpec.Auto.Name, .. MethodCatalog.Names];

    public static string Write()
    {
        JsonObject schema = Section(JobKeys.Top, "data");
        schema["properties"]!["$schema"] = Typed("string");
        schema.Insert(0, "title", "DistOpt job");

        // Draft 7 is the newest that all the common editors read.
        schema.Insert(0, "$schema", "http://json-schema.org/draft-07/schema#");
        return schema.ToReadable() + "\n";
    }

    private static JsonObject Section(IReadOnlyList<JobKey> keys, params string[] required)
    {
        JsonObject properties = [];
        JsonObject section = new()
        {
            ["type"] = "object",
            ["additionalProperties"] = false,
            ["required"] = List(required),
            ["properties"] = properties,
        };
        foreach (JobKey key in keys)
        {
            JsonObject value = ValueOf(key);
            value.Insert(0, "description", key.Help);
            properties[key.Name] = value;
            if (JobKeys.RivalOf(key.Name) is { } rival)
            {
                section["not"] = new JsonObject { ["required"] = List([rival, key.Name]) };
            }
        }

        return section;
    }

    private static JsonObject ValueOf(JobKey key) => (key.Name, key.Shape) switch
    {
        ("data", _) => Section(JobKeys.Data, "train", "label"),
        ("model", _) => Either(Kind(), Section(JobKeys.Model)),
        ("costs", _) => Section(JobKeys.Costs, CostsSection.FalsePositive, CostsSection.FalseNegative),
        (CostsSection.FalsePositive or CostsSection.FalseNegative, _) =>
            Either(new JsonObject { ["type"] = "number", ["minimum"] = 0, ["maximum"] = Price.Most }, Typed("string")),
        ("kind", _) => Kind(),
        ("holds_on", _) => Among(JobReader.HoldsOnNames),
        ("learning_rate", _) => new JsonObject { ["type"] = "number", ["exclusiveMinimum"] = 0, ["maximum"] = 1 },
        (MonotoneSection.Key, _) => MapOf(Among([MonotoneSection.Increasing, MonotoneSection.Decreasing])),
        (MembershipsSection.Key, _) => MapOf(MapOf(AnyText())),
        ("method", _) => Either([Among(MethodNames), .. MethodNames.Select(Method)]),
        ("minimize" or "maximize", _) => new JsonObject
        {
            ["type"] = "string",
            ["examples"] = List(MetricNames.All.Where(
                name => RequirementParser.IsSensible(MetricNames.Find(name)!.Value, key.Name == "maximize"))),
        },
        ("missing", _) => Either(OneOrMany(AnyText), MapOf(OneOrMany(AnyText))),
        (_, Shape.Texts) => OneOrMany(AnyText),
        (_, Shape.Count) => Count(key),
        (_, Shape.Counts) => OneOrMany(() => Count(key)),
        (_, Shape.Share) => Either(Shares()),
        (_, Shape.Shares) => OneOrMany(() => Either(Shares())),
        (_, Shape.Flag) => Either(Typed("boolean"), Among(["true", "false"])),
        (_, Shape.ShareOrSlice) => Either([.. Shares(), Matching("[=<>≤≥≠(]")]),
        (_, Shape.Duration) => Either(
            new JsonObject { ["type"] = "number", ["exclusiveMinimum"] = 0 },
            Matching(@"^[0-9.]+ ?(ms|s|sec|m|min|h|d|(second|minute|hour|day)s?)$")),
        _ => AnyText(),
    };

    private static JsonNode[] Shares() =>
    [
        new JsonObject { ["type"] = "number", ["exclusiveMinimum"] = 0, ["exclusiveMaximum"] = 1 },
        Matching(@"^[0-9]{1,2}(\.[0-9]+)? ?%$"),
    ];

    private static JsonObject Method(string name) => new()
    {
        ["type"] = "object",
        ["required"] = List(["name"]),
        ["properties"] = new JsonObject { ["name"] = new JsonObject { ["const"] = name } },
        ["propertyNames"] = Among(["name", .. name == MethodSpec.Auto.Name ? [] : MethodCatalog.SettingsOf(name)]),
        ["additionalProperties"] = AnyText(),
    };

    private static JsonObject Kind() => Among(ModelSection.Kinds);

    private static JsonObject Among(IEnumerable<string> words) => new() { ["enum"] = List(words) };

    private static JsonObject Count(JobKey key) => new() { ["type"] = "integer", ["minimum"] = key.Least, ["maximum"] = key.Most };

    // An editor takes yes and 1 for a boolean and a number, where a job keeps them as text.
    private static JsonObject AnyText() => new() { ["type"] = List(["string", "number", "boolean"]) };

    private static JsonObject MapOf(JsonObject value) => new() { ["type"] = "object", ["additionalProperties"] = value };

    private static JsonObject Typed(string type) => new() { ["type"] = type };

    private static JsonObject Matching(string pattern) => new() { ["type"] = "string", ["pattern"] = pattern };

    private static JsonObject OneOrMany(Func<JsonObject> item) =>
        Either(item(), new JsonObject { ["type"] = "array", ["items"] = item() });

    private static JsonObject Either(params JsonNode[] forms) => new() { ["anyOf"] = new JsonArray(forms) };

    private static JsonArray List(IEnumerable<string> texts) => [.. texts.Select(text => (JsonNode)text)];
}
