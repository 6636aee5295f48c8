using System.Runtime.InteropServices;
using Google.Protobuf;

namespace DistOpt.Data.Onnx;

/// <summary>ONNX's <c>TensorProto.DataType</c>.</summary>
internal enum OnnxType
{
    Float = 1,
    Int64 = 7,
    String = 8,
    Double = 11,
}

/// <summary>An input or output of an exported model.</summary>
/// <param name="Name">Its name in the graph.</param>
/// <param name="Type">Its elements' type.</param>
/// <param name="Description">What it holds.</param>
/// <param name="IsRagged">Whether its shape is [rows, entries] rather than [rows, width].</param>
/// <param name="Width">The values for each row.</param>
internal sealed record OnnxPort(string Name, OnnxType Type, string Description, bool IsRagged = false, int Width = 1);

/// <summary>Builds an ONNX model, node by node. Values are known by name. The field numbers are those of onnx.proto.</summary>
internal sealed class OnnxGraph
{
    private const string MLDomain = "ai.onnx.ml";

    // Those of ONNX 1.10, which runtimes have read since 2021.
    private const int IrVersion = 8;
    private const int Opset = 15;
    private const int MLOpset = 2;

    private readonly ProtoMessage _graph = new ProtoMessage().Add(2, "distopt");
    private readonly HashSet<string> _names = [];
    private readonly List<OnnxPort> _inputs = [];
    private readonly List<OnnxPort> _outputs = [];

    public IReadOnlyList<OnnxPort> Inputs => _inputs;

    public IReadOnlyList<OnnxPort> Outputs => _outputs;

    public static ProtoMessage Attribute(string name, long value) => new ProtoMessage().Add(1, name).Add(3, value).Add(20, 2);

    public static ProtoMessage Attribute(string name, IEnumerable<long> values) =>
        new ProtoMessage().Add(1, name).AddAll(8, values).Add(20, 7);

    public static ProtoMessage Attribute(string name, IEnumerable<float> values) =>
        new ProtoMessage().Add(1, name).Add(7, ByteString.CopyFrom(MemoryMarshal.AsBytes<float>([.. values]))).Add(20, 6);

    public static ProtoMessage Attribute(string name, IEnumerable<string> values) =>
        new ProtoMessage().Add(1, name).AddAll(9, values).Add(20, 8);

    /// <summary>Declare all inputs first, so that they keep their names and all else gives way.</summary>
    public string Input(OnnxPort port) => Declare(11, _inputs, port);

    public void Output(OnnxPort port, string value) => AddNode("Identity", [value], Declare(12, _outputs, port), []);

    /// <summary>Adds an operator, and returns its result.</summary>
    public string Node(string op, string[] inputs, params ProtoMessage[] attributes) =>
        AddNode(op, inputs, Unique($"{op}_{_names.Count}"), attributes);

    public string Cast(string value, OnnxType type) => Node("Cast", [value], Attribute("to", (long)type));

    public string Constant(float[] values, params long[] shape) => Constant(OnnxType.Float, shape, Raw(values));

    public string Constant(double[] values, params long[] shape) => Constant(OnnxType.Double, shape, Raw(values));

    public string Constant(long[] values, params long[] shape) => Constant(OnnxType.Int64, shape, Raw(values));

    public string Constant(IReadOnlyList<string> values) =>
        Constant(OnnxType.String, [values.Count], new ProtoMessage().AddAll(6, values));

    public string Scalar(double value) => Constant(new[] { value });

    public string Scalar(float value) => Constant(new[] { value });

    public string Axis(long axis) => Constant(new[] { axis }, 1);

    /// <summary>From [rows, entries, width] to [rows, width].</summary>
    public string SumOverEntries(string rows) => Node("ReduceSum", [rows, Axis(1)], Attribute("keepdims", 0));

    public void WriteTo(Stream stream, IEnumerable<(string Key, string Value)> metadata)
    {
        ProtoMessage model = new ProtoMessage()
            .Add(1, IrVersion)
            .Add(2, "DistOpt")
            .Add(7, _graph)
            .Add(8, new ProtoMessage().Add(1, "").Add(2, Opset))
            .Add(8, new ProtoMessage().Add(1, MLDomain).Add(2, MLOpset));
        foreach ((string key, string value) in metadata)
        {
            model.Add(14, new ProtoMessage().Add(1, key).Add(2, value));
        }

        model.WriteTo(stream);
    }

    private static ProtoMessage Raw<T>(T[] values)
        where T : struct => new ProtoMessage().Add(9, ByteString.CopyFrom(MemoryMarshal.AsBytes(values.AsSpan())));

    private string Constant(OnnxType type, long[] shape, ProtoMessage tensor)
    {
        string name = Unique($"Constant_{_names.Count}");
        _graph.Add(5, tensor.AddAll(1, shape).Add(2, (long)type).Add(8, name));
        return name;
    }

    private string AddNode(string op, string[] inputs, string output, ProtoMessage[] attributes)
    {
        ProtoMessage node = new ProtoMessage().AddAll(1, inputs).Add(2, output).Add(3, output).Add(4, op);
        Array.ForEach(attributes, attribute => node.Add(5, attribute));
        _graph.Add(1, node.Add(7, op is "LabelEncoder" or "TreeEnsembleRegressor" ? MLDomain : ""));
        return output;
    }

    private string Declare(int field, List<OnnxPort> ports, OnnxPort port)
    {
        ports.Add(port = port with { Name = Unique(port.Name) });
        ProtoMessage width = port.IsRagged ? new ProtoMessage().Add(2, "entries") : new ProtoMessage().Add(1, port.Width);
        ProtoMessage shape = new ProtoMessage().Add(1, new ProtoMessage().Add(2, "rows")).Add(1, width);
        ProtoMessage tensor = new ProtoMessage().Add(1, (long)port.Type).Add(2, shape);
        _graph.Add(field, new ProtoMessage().Add(1, port.Name).Add(2, new ProtoMessage().Add(1, tensor)).Add(3, port.Description));
        return port.Name;
    }

    private string Unique(string name) => name.Length > 0 && _names.Add(name) ? name : Unique(name + "_");
}
