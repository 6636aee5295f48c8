using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistOpt.Core;
using DistOpt.Core.Results;

namespace DistOpt.Coordinator.Terminal;

/// <summary>Results go to standard output, as text or as one JSON document; all else goes to standard error.</summary>
internal sealed class Output(bool json)
{
    private static readonly JsonSerializerOptions OfFields =
        new() { PropertyNamingPolicy = JsonNamingPolicy.CamelCase, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull };

    private readonly StandardStreams _streams = StandardStreams.Current;
    private bool _documentWritten;

    /// <summary>If set, it gets documents and progress, and nothing is printed. Notes and warnings are in the documents too.</summary>
    public static ICommandListener? Listener { get; set; }

    /// <summary>Whether <c>--json</c> was given.</summary>
    public bool IsJson => json;

    /// <summary>A line of the result, for people. Left out under <c>--json</c>.</summary>
    public void Line(string text = "")
    {
        if (!json)
        {
            _streams.Text.WriteLine(Printable(text));
        }
    }

    /// <summary>The result, for programs. Written only under <c>--json</c>, and only once.</summary>
    public void Document(Action<Utf8JsonWriter> write)
    {
        if (!json || _documentWritten)
        {
            return;
        }

        _documentWritten = true;
        if (Listener is { } listener)
        {
            var document = new ArrayBufferWriter<byte>();
            using var compact = new Utf8JsonWriter(document);
            write(compact);
            compact.Flush();
            listener.OnDocument(document.WrittenMemory);
            return;
        }

        Stream stream = _streams.Output;
        using (var writer = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true, Encoder = ResultJson.Escaping }))
        {
            write(writer);
        }

        stream.WriteByte((byte)'\n');
    }

    public void Document<T>(T value, JsonTypeInfo<T> type) => Document(writer => JsonSerializer.Serialize(writer, value, type));

    /// <summary>The same, of an object's properties that are not null. It uses reflection, which is slow to start.</summary>
    public void Fields(object fields) => Document(writer => JsonSerializer.Serialize(writer, fields, OfFields));

    /// <summary>Progress, or something that was detected.</summary>
    public static void Note(string text)
    {
        if (Listener is null)
        {
            StandardStreams.Current.Error.WriteLine(Printable(text));
        }
    }

    public static void Warning(string text) => Note($"warning: {text}");

    public static void Warning(Warning warning) => Warning(warning.Text);

    public void Error(string message)
    {
        Note($"error: {message}");
        Fields(new { status = "failed", error = message });
    }

    private static string Printable(string text) => string.Join('\n', text.Split('\n').Select(MessageText.Printable));
}
