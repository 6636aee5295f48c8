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
}
