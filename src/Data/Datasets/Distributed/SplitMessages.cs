using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Core.Results;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>
/// The tasks, replies and shared objects of a cluster's reading, as JSON with raw arrays. Local reading uses the same types and never
/// touches this class, where MemoryPack's generated types would cost every command 70 ms when the first is made.
/// </summary>
internal static class SplitMessages
{
    public static void Message<T>(this WireWriter writer, T message) =>
        writer.Object(JsonSerializer.SerializeToUtf8Bytes(message, For<T>()));

    public static T Message<T>(this WireReader reader) => JsonSerializer.Deserialize(reader.Object<byte[]>(), For<T>())!;

    /// <summary>What all the tasks of a step need may be large, so it goes through the store once, and not with each task.</summary>
    public static void Share<T>(this ISplitExchange exchange, int round, T value) =>
        exchange.Put($"{typeof(T).Name}-{round}", stream => stream.Write(WireWriter.Pack(writer => writer.Message(value))));

    public static T Shared<T>(this ISplitExchange exchange, int round) =>
        new WireReader(exchange.Read($"{typeof(T).Name}-{round}")).Message<T>();

    private static JsonTypeInfo<T> For<T>() => (JsonTypeInfo<T>)SplitJson.Default.GetTypeInfo(typeof(T))!;
}

[JsonSourceGenerationOptions(
    IgnoreReadOnlyProperties = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    Converters =
    [
        typeof(RawJson.Values<double>), typeof(RawJson.Values<long>), typeof(RawJson.Values<int>), typeof(RawJson.Values<ushort>),
        typeof(RawJson.Values<SparseFeature>), typeof(RawJson.Value<Moments>), typeof(RawJson.Value<CertificateCandidate>),
    ])]
[JsonSerializable(typeof(SplitTask))]
[JsonSerializable(typeof(FileCut))]
[JsonSerializable(typeof(DataFile))]
[JsonSerializable(typeof(SplitScan))]
[JsonSerializable(typeof(SplitPiece))]
[JsonSerializable(typeof(SplitPrediction))]
[JsonSerializable(typeof(ulong[]))]
[JsonSerializable(typeof(ScanRound))]
[JsonSerializable(typeof(ShardLayout))]
[JsonSerializable(typeof(Binding))]
internal sealed partial class SplitJson : JsonSerializerContext;

/// <summary>A binding travels as its encoder's document and its slots.</summary>
internal sealed class BindingConverter : JsonConverter<Binding>
{
    public override Binding Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        var pair = JsonElement.ParseValue(ref reader);
        return new Binding(FeatureEncoder.Read(pair[0]), pair[1].Deserialize(SplitJson.Default.Int32Array)!);
    }

    public override void Write(Utf8JsonWriter writer, Binding value, JsonSerializerOptions options)
    {
        writer.WriteStartArray();
        value.Encoder.Write(writer);
        JsonSerializer.Serialize(writer, value.Slots.ToArray(), SplitJson.Default.Int32Array);
        writer.WriteEndArray();
    }
}
