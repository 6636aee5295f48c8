using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Core;

namespace DistOpt.Silo.Serving;

// The documents of the Open Inference Protocol's REST routes: github.com/kserve/open-inference-protocol.
internal sealed record ServerMetadata(string Name, string Version, string[] Extensions);

internal sealed record ModelMetadata(string Name, string[] Versions, string Platform, TensorMetadata[] Inputs, TensorMetadata[] Outputs);

internal sealed record TensorMetadata(string Name, string Datatype, int[] Shape);

/// <summary>The protocol's text has <c>live</c> in the answers of both probes, and KServe's client reads <c>ready</c> from one.</summary>
internal sealed record ServerHealth(bool Live = true, bool Ready = true);

internal sealed record ModelReadiness(string Name, bool Ready);

/// <summary>It is read from a parsed document, since binding each input to an object takes longer than the parsing does.</summary>
internal sealed record InferenceRequest(RequestTable Inputs, string? Id, RequestParameters? Parameters, RequestOutput[]? Outputs)
{
    /// <exception cref="InputException">A field is malformed. The message names it.</exception>
    public static InferenceRequest Of(JsonElement root)
    {
        return root.ValueKind == JsonValueKind.Object && root.TryGetProperty("inputs"u8, out JsonElement inputs)
            ? new(
                new RequestTable(inputs),
                Optional("id", InferenceJson.Default.String),
                Optional("parameters", InferenceJson.Default.RequestParameters),
                Optional("outputs", InferenceJson.Default.RequestOutputArray))
            : throw Malformed("$");

        T? Optional<T>(string name, JsonTypeInfo<T> type)
        {
            try
            {
                return root.TryGetProperty(name, out JsonElement field) ? field.Deserialize(type) : default;
            }
            catch (JsonException failure)
            {
                throw Malformed($"$.{name}{failure.Path?[1..]}");
            }
        }
    }

    public static InputException Malformed(string place) => new(
        $"The request is malformed at {MessageText.Quote(place)}. Send JSON with 'inputs', each of which has a name, a shape, a datatype "
        + "and data. Binary tensors are not taken.");
}

internal sealed record RequestOutput(string Name);

/// <summary>Each means what its flag of <c>predict</c> means. Other parameters are passed over.</summary>
internal sealed record RequestParameters(bool Probabilities = false, int Reasons = 0, bool Contributions = false, double? Cutoff = null);

internal sealed record InferenceResponse(
    string ModelName, string ModelVersion, string? Id, ResponseParameters? Parameters, ResponseOutput[] Outputs);

/// <summary>The protocol allows no list as a parameter, so the warnings are one to a line, and their codes have commas between.</summary>
internal sealed record ResponseParameters(string Warnings, string WarningCodes);

internal sealed record ResponseOutput(string Name, string Datatype, int[] Shape, object Data);

internal sealed record InferenceError(string Error);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(ServerMetadata))]
[JsonSerializable(typeof(ServerHealth))]
[JsonSerializable(typeof(ModelMetadata))]
[JsonSerializable(typeof(ModelReadiness))]
[JsonSerializable(typeof(RequestParameters))]
[JsonSerializable(typeof(RequestOutput[]))]
[JsonSerializable(typeof(InferenceResponse))]
[JsonSerializable(typeof(InferenceError))]
[JsonSerializable(typeof(List<string>))]
[JsonSerializable(typeof(List<float>))]
internal sealed partial class InferenceJson : JsonSerializerContext;
