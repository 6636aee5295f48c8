using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Torch;

/// <summary>A module's trainable parameters as the one flat vector that a method sees.</summary>
internal sealed class ParameterVector
{
    private const int MostParameters = 100_000_000;

    private readonly Tensor[] _parameters;

    // Numbers pass through this tensor in main memory, whichever device the module is on.
    private readonly Tensor _flat;
    private readonly Tensor[] _views;

    public ParameterVector(nn.Module module)
    {
        using DisposeScope scope = NewDisposeScope();
        _parameters = [.. module.named_parameters().Select(named => (Tensor)named.parameter)
            .Where(parameter => parameter.requires_grad && parameter.numel() > 0).DistinctBy(Identity)];
        long length = _parameters.Sum(parameter => parameter.numel());
        Length = length is > 0 and <= MostParameters ? (int)length : throw new InputException(length == 0
            ? "The torch model has no parameter left to train: all are frozen, or have requires_grad=False."
            : $"The torch model has {length:N0} parameters to train, and the limit is {MostParameters:N0}. Freeze some.");
        _flat = zeros(length, ScalarType.Float32, CPU);
        Tensor[] parts = _flat.split([.. _parameters.Select(parameter => parameter.numel())]);
        _views = [.. parts.Zip(_parameters, (part, parameter) => part.view(parameter.shape))];
        Array.ForEach([_flat, .. _views, .. _parameters], tensor => tensor.DetachFromDisposeScope());
    }

    public int Length { get; }

    public Device Device => _parameters[0].device;

    private Span<float> Flat => MemoryMarshal.Cast<byte, float>(_flat.bytes);

    public double[] Read()
    {
        double[] values = new double[Length];
        Add(_parameters, values);
        return values;
    }

    public void Write(ReadOnlySpan<double> values)
    {
        if (values.Length != Length)
        {
            throw new InputException($"The module has {Length:N0} parameters to train, but the model was trained with {values.Length:N0}.");
        }

        Vectors.Narrow(values, Flat);
        using IDisposable untracked = no_grad();
        for (int i = 0; i < _parameters.Length; i++)
        {
            _parameters[i].copy_(_views[i]);
        }
    }

    /// <summary>One backward pass: adds the gradient of Σ weights·outputs.</summary>
    public void AddGradient(Tensor outputs, Tensor weights, Span<double> gradient, bool keepsGraph)
    {
        using DisposeScope scope = NewDisposeScope();
        if (!outputs.requires_grad)
        {
            throw new InputException("The outputs do not depend on any parameter that can be trained.");
        }

        Add(autograd.grad([outputs], _parameters, [weights], retain_graph: keepsGraph, allow_unused: true), gradient);
    }

    // Tied weights are listed once for each place where they are used.
    private static unsafe nint Identity(Tensor parameter) => parameter.device_type == DeviceType.CPU && parameter.is_contiguous()
        ? (nint)System.Runtime.CompilerServices.Unsafe.AsPointer(ref MemoryMarshal.GetReference(parameter.bytes))
        : parameter.Handle;

    private void Add(IList<Tensor> parts, Span<double> total)
    {
        using IDisposable untracked = no_grad();
        for (int i = 0; i < _views.Length; i++)
        {
            // A parameter that the outputs do not use has no gradient.
            _ = parts[i] is { IsInvalid: false } part ? _views[i].copy_(part) : _views[i].zero_();
        }

        Vectors.Drain(Flat, total);
    }
}
