using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using Json.Schema;

namespace DistOpt.Operations.Tests.Harness;

/// <summary>Holds responses to the API's OpenAPI document.</summary>
internal static class Contract
{
    public static JsonNode Conforming(JsonNode openApi, string schema, string json)
    {
        JsonNode schemas = JsonNode.Parse(openApi.ToJsonString().Replace("#/components/schemas/", "#/$defs/"))!["components"]!["schemas"]!;
        var root = new JsonObject { ["$ref"] = $"#/$defs/{schema}", ["$defs"] = schemas.DeepClone() };
        using var document = JsonDocument.Parse(json);
        Assert.True(
            JsonSchema.FromText(root.ToJsonString()).Evaluate(document.RootElement).IsValid, $"This is not a {schema}: {json}");
        return JsonNode.Parse(json)!;
    }

    /// <summary>Asserts that the call is refused with problem details, and gives their text.</summary>
    public static async Task<string> RefusedAsync(HttpStatusCode status, Task<HttpResponseMessage> call)
    {
        using HttpResponseMessage response = await call;
        string body = await response.Content.ReadAsStringAsync();
        Assert.True(
            response.StatusCode == status, $"{response.RequestMessage?.RequestUri} gave {response.StatusCode}, not {status}: {body}");
        Assert.Equal("application/problem+json", response.Content.Headers.ContentType?.MediaType);
        JsonNode problem = JsonNode.Parse(body)!;
        Assert.Equal((int)status, (int)problem["status"]!);
        return (string)problem["detail"]!;
    }
}
