using System.Diagnostics.CodeAnalysis;
using DistOpt.Coordinator.Terminal;
using DistOpt.Training.Outputs;

namespace DistOpt.Coordinator.Commands;

/// <summary>Where a command writes its one product: standard output, a device or a pipe, or else an <see cref="OutputFile"/>.</summary>
internal sealed class Destination(string? path, OutputFormat? format, IEnumerable<string> inputs)
{
    private readonly Stream _standard = StandardStreams.Current.Output;

    private readonly OutputFile? _file =
        IsStandard(path) || path is "/dev/null" or "/dev/stderr" || path.StartsWith("/dev/fd/", StringComparison.Ordinal)
            ? null
            : new OutputFile(path, format, inputs);

    /// <summary>Whether the path, by its absence or by a dash, means standard output.</summary>
    public static bool IsStandard([NotNullWhen(false)] string? path) => path is null or "-" or "/dev/stdout";

    public void Write(Action<Stream> write)
    {
        if (_file is not null)
        {
            _file.Write(write);
            return;
        }

        using Stream? device = IsStandard(path) ? null : File.OpenWrite(path);
        write(device ?? _standard);
    }
}
