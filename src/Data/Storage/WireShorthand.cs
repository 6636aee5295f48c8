using DistOpt.Core.Tasks;

namespace DistOpt.Data.Storage;

/// <summary>Short forms for the messages by which silos share the reading of a table.</summary>
internal static class WireShorthand
{
    public static byte[] Pack(Action<WireWriter> write)
    {
        var writer = new WireWriter();
        write(writer);
        return writer.ToArray();
    }

    public static void Texts(this WireWriter writer, IEnumerable<string> texts) => writer.List([.. texts], writer.Text);

    public static string[] Texts(this WireReader reader) => reader.List(reader.Text);

    public static void OptionalTexts(this WireWriter writer, IEnumerable<string>? texts)
    {
        writer.Value(texts is not null);
        writer.Texts(texts ?? []);
    }

    public static string[]? OptionalTexts(this WireReader reader) =>
        (reader.Value<bool>(), reader.Texts()) is (true, var texts) ? texts : null;

    public static void OptionalText(this WireWriter writer, string? text) => writer.Vector(text?.ToCharArray());

    /// <summary>Reads an optional text, and gives it unless there is an <paramref name="earlier"/> one.</summary>
    public static string? OptionalTextUnless(this WireReader reader, string? earlier) =>
        reader.OptionalVector<char>() is { } letters && earlier is null ? new string(letters) : earlier;

    /// <summary>Calls <paramref name="read"/> for each item of a list.</summary>
    public static void Each(this WireReader reader, Action read)
    {
        for (int left = reader.Value<int>(); left > 0; left--)
        {
            read();
        }
    }
}
