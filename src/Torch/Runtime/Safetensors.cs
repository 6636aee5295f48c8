using System.Text;
using System.Text.Json.Nodes;

namespace DistOpt.Torch;

/// <summary>Writes the safetensors format: the header's length in 8 bytes, a JSON header, then each tensor's bytes.</summary>
internal static class Safetensors
{
    public static void Write(Stream stream, IReadOnlyDictionary<string, Tensor> tensors)
    {
        using DisposeScope scope = NewDisposeScope();
        (string Name, Tensor Value)[] entries = [.. tensors.Select(entry => (entry.Key, entry.Value.detach().cpu().contiguous()))];
        JsonObject header = [];
        long offset = 0;
        foreach ((string name, Tensor value) in entries)
        {
            header[name] = new JsonObject
            {
                ["dtype"] = TypeOf(value),
                ["shape"] = new JsonArray([.. value.shape.Select(length => (JsonNode)length)]),
                ["data_offsets"] = new JsonArray(offset, offset += value.bytes.Length),
            };
        }

        byte[] text = Encoding.UTF8.GetBytes(header.ToJsonString());
        stream.Write(BitConverter.GetBytes((long)text.Length));
        stream.Write(text);
        Array.ForEach(entries, entry => stream.Write(entry.Value.bytes));
    }

    private static string TypeOf(Tensor tensor) => tensor.dtype switch
    {
        ScalarType.Float32 => "F32",
        ScalarType.Float64 => "F64",
        ScalarType.Float16 => "F16",
        ScalarType.BFloat16 => "BF16",
        ScalarType.Int64 => "I64",
        ScalarType.Int32 => "I32",
        ScalarType.Byte => "U8",
        ScalarType.Bool => "BOOL",
        ScalarType other => throw new InputException($"The module holds a tensor of type {other}, which cannot be exported."),
    };
}
