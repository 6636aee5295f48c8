namespace DistOpt.Coordinator.Terminal;

/// <summary>Where a command writes: the process's own streams, or those of a caller that runs it in process.</summary>
internal sealed record StandardStreams(Stream Output, TextWriter Error)
{
    private static readonly AsyncLocal<StandardStreams> OfThisCommand = new();

    /// <summary>It follows a command through its awaits and tasks.</summary>
    public static StandardStreams Current { get => OfThisCommand.Value!; set => OfThisCommand.Value = value; }

    /// <summary>Writes text to <see cref="Output"/>. The console has an encoding of its own.</summary>
    public TextWriter Text { get; } = Error == Console.Error ? Console.Out : new StreamWriter(Output) { AutoFlush = true };

    public bool ErrorIsTerminal => Error == Console.Error && !Console.IsErrorRedirected;
}
