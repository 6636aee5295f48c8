using System.Runtime.InteropServices;
using DistOpt.Core;
using DistOpt.Core.Modules;

namespace DistOpt.Torch;

/// <summary>A TorchSharp or TorchScript module that scores a job's rows.</summary>
internal sealed class TorchReplica(nn.Module module, ModuleDefinition definition) : IModuleReplica
{
    private readonly ParameterVector _parameters = new(module);

    // The latest outputs, which hold their graph for a backward pass.
    private Tensor? _outputs;

    public nn.Module Module => module;

    /// <summary>Turns libtorch's failure, which comes with a long trace, into a message.</summary>
    public static T Guard<T>(string task, Func<T> call)
    {
        try
        {
            return call();
        }
        catch (Exception failure) when (failure is ExternalException or ArgumentException or EndOfStreamException)
        {
            string[] lines = failure.Message.Split('\n', StringSplitOptions.RemoveEmptyEntries);
            string reason = Array.FindLast(lines, line => line.Contains("Error: ", StringComparison.Ordinal)) ?? lines.FirstOrDefault("");
            throw new InputException($"The torch model cannot {task}: {MessageText.Printable(reason.Trim())}", failure);
        }
    }

    public double[] ReadParameters() => _parameters.Read();

    public void WriteParameters(ReadOnlySpan<double> parameters) => _parameters.Write(parameters);

    public void Forward(ReadOnlySpan<float> inputs, Span<float> outputs, bool differentiates)
    {
        LibTorch.MakeRepeatable();
        Release();
        using DisposeScope scope = NewDisposeScope();
        using IDisposable mode = set_grad_enabled(differentiates);
        int rows = inputs.Length / definition.Features;
        Tensor batch = Copy(inputs, [rows, .. definition.InputShape.Select(length => (long)length)]);
        string task = $"take a batch of shape [rows, {string.Join(", ", definition.InputShape)}]"
            + (definition.InputShape is [_, _, _] ? ", which data.image_channels and data.image_size set" : "");
        Tensor scores = ScoresOf(Guard(task, () => Call(batch)), rows);
        MemoryMarshal.Cast<byte, float>(scores.detach().cpu().contiguous().bytes).CopyTo(outputs);
        _outputs = differentiates ? scores.DetachFromDisposeScope() : null;
    }

    public void Backward(ReadOnlySpan<float> slopes, Span<double> gradient, bool isLast)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor outputs = _outputs ?? throw new InvalidOperationException("No forward pass kept its graph.");
        _parameters.AddGradient(outputs, Copy(slopes[..(int)outputs.numel()], outputs.shape), gradient, keepsGraph: !isLast);
        if (isLast)
        {
            Release();
        }
    }

    public void Export(Stream stream)
    {
        if (module is not jit.ScriptModule script)
        {
            Safetensors.Write(stream, module.state_dict());
            return;
        }

        // TorchSharp saves TorchScript only to a path.
        DirectoryInfo folder = Directory.CreateTempSubdirectory("distopt-");
        try
        {
            string path = Path.Combine(folder.FullName, "model.pt");
            jit.save(script, path);
            using FileStream saved = File.OpenRead(path);
            saved.CopyTo(stream);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private object Call(Tensor batch) =>
        module is jit.ScriptModule script ? script.forward(batch) : ((nn.Module<Tensor, Tensor>)module).call(batch);

    private Tensor ScoresOf(object result, int rows)
    {
        int width = definition.Outputs;
        Tensor? scores = (result as Tensor)?.to_type(ScalarType.Float32);
        return scores?.shape switch
        {
            [long count] when count == rows && width == 1 => scores,
            [long count, long outputs] when count == rows && outputs == width => scores,
            [long count, 2] when count == rows && width == 1 => scores.select(1, 1) - scores.select(1, 0),

            // A network that ends in squeeze() gives a single row no dimension.
            [] when rows == 1 && width == 1 => scores,
            _ => throw new InputException(
                $"The label has {Math.Max(width, 2)} classes, so the torch model must give one tensor of logits, of shape "
                + $"{(width == 1 ? "[rows], [rows, 1] or [rows, 2]" : $"[rows, {width}]")}. For {MessageText.Count(rows, "row")} it gave "
                + (scores is null ? "something else." : $"[{string.Join(", ", scores.shape)}].")),
        };
    }

    private Tensor Copy(ReadOnlySpan<float> values, long[] shape)
    {
        Tensor copy = empty(shape, ScalarType.Float32, CPU);
        MemoryMarshal.AsBytes(values).CopyTo(copy.bytes);
        return copy.to(_parameters.Device);
    }

    private void Release()
    {
        _outputs?.Dispose();
        _outputs = null;
    }
}
