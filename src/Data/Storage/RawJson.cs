using System.Runtime.InteropServices;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace DistOpt.Data.Storage;

/// <summary>Plain values in JSON as their bytes, in base64, which is exact and many times faster than digits.</summary>
internal static class RawJson
{
    /// <summary>In segments, since the writer limits one call to about 120 MB.</summary>
    public static void WriteBytes(this Utf8JsonWriter json, ReadOnlySpan<byte> bytes)
    {
        const int Segment = 3 << 20;
        for (; bytes.Length > Segment; bytes = bytes[Segment..])
        {
            json.WriteBase64StringSegment(bytes[..Segment], isFinalSegment: false);
        }

        json.WriteBase64StringSegment(bytes, isFinalSegment: true);
    }

    internal sealed class Value<T> : JsonConverter<T>
        where T : unmanaged
    {
        public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            MemoryMarshal.Read<T>(reader.GetBytesFromBase64());

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
            writer.WriteBytes(MemoryMarshal.AsBytes([value]));
    }

    internal sealed class Values<T> : JsonConverter<T[]>
        where T : unmanaged
    {
        public override T[] Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            MemoryMarshal.Cast<byte, T>(reader.GetBytesFromBase64()).ToArray();

        public override void Write(Utf8JsonWriter writer, T[] value, JsonSerializerOptions options) =>
            writer.WriteBytes(MemoryMarshal.AsBytes(value.AsSpan()));
    }
}
