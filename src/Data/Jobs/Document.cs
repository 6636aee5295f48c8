using System.Text;
using System.Text.Unicode;
using DistOpt.Core;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Jobs;

/// <summary>Reads a job or model file whole, however an editor or a shell has encoded it.</summary>
internal static class Document
{
    /// <summary>The file as UTF-8 without a mark. <paramref name="kind"/> names it in messages, such as "job file".</summary>
    public static ReadOnlyMemory<byte> Read(string path, string kind, int mostBytes)
    {
        try
        {
            using FileStream stream = File.OpenRead(path);
            return Read(stream, path, kind, mostBytes);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string reason = Directory.Exists(path) ? "It is a folder."
                : File.Exists(path) ? MessageText.Printable(error.Message)
                : "There is no such file. Check the path.";
            throw new InputException($"Cannot read the {kind} '{MessageText.Printable(path)}'. {reason}", error);
        }
    }

    public static ReadOnlyMemory<byte> Read(Stream stream, string name, string kind, int mostBytes)
    {
        long expected = stream.CanSeek ? stream.Length - stream.Position : 0;
        var bytes = new MemoryStream(expected <= mostBytes ? (int)expected : throw TooLarge());
        byte[] chunk = new byte[1 << 16];
        for (int count; (count = stream.Read(chunk)) > 0;)
        {
            bytes.Write(chunk, 0, bytes.Length + count <= mostBytes ? count : throw TooLarge());
        }

        return ToUtf8(bytes.GetBuffer().AsMemory(0, (int)bytes.Length));

        InputException TooLarge() =>
            new($"{MessageText.Printable(name)}: a {kind} has at most {mostBytes >> 20} MB, and this has more. Is it the right file?");
    }

    private static ReadOnlyMemory<byte> ToUtf8(ReadOnlyMemory<byte> bytes)
    {
        Encoding? marked = TextDecoding.Detect(bytes.Span).Encoding;
        if (marked is not (null or UTF8Encoding) || !Utf8.IsValid(bytes.Span))
        {
            bytes = Encoding.UTF8.GetBytes(marked?.GetString(bytes.Span) ?? TextDecoding.Decode(bytes.Span));
        }

        while (bytes.Span.StartsWith(Encoding.UTF8.Preamble))
        {
            bytes = bytes[Encoding.UTF8.Preamble.Length..];
        }

        return bytes;
    }
}
