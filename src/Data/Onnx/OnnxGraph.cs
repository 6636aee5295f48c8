using System.Runtime.InteropServices;
using DistOpt.Data.Onnx.Protocol;
using Google.Protobuf;
using Google.Protobuf.Collections;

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

/// <summary>Builds an ONNX model, node by node. Values are known by name.</summary>
internal sealed class OnnxGraph
{
    private const string MLDomain = "ai.onnx.ml";

    // Those of ONNX 1.10, which runtimes have read since 2021.
    private const int IrVersion = 8;
    private const int Opset = 15;
    private const int MLOpset = 2;

    private readonly GraphProto _graph = new() { Name = "distopt" };
    private readonly HashSet<string> _names = [];
    private readonly List<OnnxPort> _inputs = [];
    private readonly List<OnnxPort> _outputs = [];

    public IReadOnlyList<OnnxPort> Inputs => _inputs;

    public IReadOnlyList<OnnxPort> Outputs => _outputs;

    public static AttributeProto Attribute(string name, long value) => new() { Name = name, Type = AttributeType.Int, I = value };

    public static AttributeProto Attribute(string name, IEnumerable<long> values) =>
        new() { Name = name, Type = AttributeType.Ints, Ints = { values } };

    public static AttributeProto Attribute(string name, IEnumerable<float> values) =>
        new() { Name = name, Type = AttributeType.Floats, Floats = { values } };

    public static AttributeProto Attribute(string name, IEnumerable<string> values) =>
        new() { Name = name, Type = AttributeType.Strings, Strings = { values } };

    /// <summary>Declare all inputs first, so that they keep their names and all else gives way.</summary>
    public string Input(OnnxPort port) => Declare(_graph.Input, _inputs, port);

    public void Output(OnnxPort port, string value) => AddNode("Identity", [value], Declare(_graph.Output, _outputs, port), []);

    /// <summary>Adds an operator, and returns its result.</summary>
    public string Node(string op, string[] inputs, params AttributeProto[] attributes) =>
        AddNode(op, inputs, Unique($"{op}_{_names.Count}"), attributes);

    public string Cast(string value, OnnxType type) => Node("Cast", [value], Attribute("to", (long)type));

    public string Constant(float[] values, params long[] shape) => Constant(OnnxType.Float, shape, Raw(values));

    public string Constant(double[] values, params long[] shape) => Constant(OnnxType.Double, shape, Raw(values));

    public string Constant(long[] values, params long[] shape) => Constant(OnnxType.Int64, shape, Raw(values));

    public string Constant(IReadOnlyList<string> values) =>
        Constant(OnnxType.String, [values.Count], new TensorProto { StringData = { values } });

    public string Scalar(double value) => Constant(new[] { value });

    public string Scalar(float value) => Constant(new[] { value });

    public string Axis(long axis) => Constant(new[] { axis }, 1);

    /// <summary>From [rows, entries, width] to [rows, width].</summary>
    public string SumOverEntries(string rows) => Node("ReduceSum", [rows, Axis(1)], Attribute("keepdims", 0));

    public void WriteTo(Stream stream, IEnumerable<(string Key, string Value)> metadata) => new ModelProto
    {
        IrVersion = IrVersion,
        ProducerName = "DistOpt",
        Graph = _graph,
        OpsetImport =
        {
            new OperatorSetIdProto { Domain = "", Version = Opset },
            new OperatorSetIdProto { Domain = MLDomain, Version = MLOpset },
        },
        MetadataProps = { metadata.Select(entry => new StringStringEntryProto { Key = entry.Key, Value = entry.Value }) },
    }.WriteTo(stream);

    private static TensorProto Raw<T>(T[] values)
        where T : struct => new() { RawData = ByteString.CopyFrom(MemoryMarshal.AsBytes(values.AsSpan())) };

    private string Constant(OnnxType type, long[] shape, TensorProto tensor)
    {
        (tensor.Name, tensor.DataType) = (Unique($"Constant_{_names.Count}"), (int)type);
        tensor.Dims.AddRange(shape);
        _graph.Initializer.Add(tensor);
        return tensor.Name;
    }

    private string AddNode(string op, string[] inputs, string output, AttributeProto[] attributes)
    {
        string domain = op is "LabelEncoder" or "TreeEnsembleRegressor" ? MLDomain : "";
        var node = new NodeProto { Name = output, OpType = op, Domain = domain, Input = { inputs }, Output = { output } };
        node.Attribute.AddRange(attributes);
        _graph.Node.Add(node);
        return output;
    }

    private string Declare(RepeatedField<ValueInfoProto> declared, List<OnnxPort> ports, OnnxPort port)
    {
        ports.Add(port = port with { Name = Unique(port.Name) });
        Dimension width = port.IsRagged ? new() { DimParam = "entries" } : new() { DimValue = port.Width };
        var tensor = new TensorType { ElemType = (int)port.Type, Shape = new() { Dim = { new Dimension { DimParam = "rows" }, width } } };
        declared.Add(new ValueInfoProto { Name = port.Name, Type = new() { TensorType = tensor }, DocString = port.Description });
        return port.Name;
    }

    private string Unique(string name) => name.Length > 0 && _names.Add(name) ? name : Unique(name + "_");
}
