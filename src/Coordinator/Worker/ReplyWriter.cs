using System.Buffers;
using System.Text.Json;
using DistOpt.Coordinator.Terminal;

namespace DistOpt.Coordinator.Worker;

/// <summary>
/// Writes a worker's replies, one JSON object a line. A request gets any number of <c>{"progress": text}</c>, and then
/// one <c>{"exit": code, "document": …}</c>.
/// </summary>
internal sealed class ReplyWriter(Stream replies) : ICommandListener
{
    private readonly Lock _gate = new();
    private ReadOnlyMemory<byte> _document;

    public void OnProgress(string line) => Send(json => json.WriteString("progress", line));

    public void OnDocument(ReadOnlyMemory<byte> json) => _document = json;

    /// <summary>Ends the reply to a request, with the document that it gave.</summary>
    public void Finish(ExitCode code)
    {
        ReadOnlyMemory<byte> document = _document.IsEmpty ? "{}"u8.ToArray() : _document;
        _document = default;
        Send(json =>
        {
            json.WriteNumber("exit", (int)code);
            json.WritePropertyName("document");
            json.WriteRawValue(document.Span, skipInputValidation: true);
        });
    }

    private void Send(Action<Utf8JsonWriter> writeFields)
    {
        var line = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(line))
        {
            json.WriteStartObject();
            writeFields(json);
            json.WriteEndObject();
        }

        line.Write("\n"u8);
        lock (_gate)
        {
            // The console's stream passes over a closed pipe, so a client that has gone raises nothing here.
            replies.Write(line.WrittenSpan);
        }
    }
}
