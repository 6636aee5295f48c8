namespace DistOpt.Coordinator.Terminal;

/// <summary>Takes the place of the console where another program runs the commands.</summary>
internal interface ICommandListener
{
    /// <summary>A line on where a running job stands. May be called from any thread.</summary>
    void OnProgress(string line);

    /// <summary>The document that <c>--json</c> would print, on one line.</summary>
    void OnDocument(ReadOnlyMemory<byte> json);
}
