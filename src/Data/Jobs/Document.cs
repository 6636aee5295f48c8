using System.Text;
using DistOpt.Core;

namespace DistOpt.Data.Jobs;

/// <summary>Reads a job or model file whole. It is UTF-8, or what its byte-order mark says.</summary>
internal static class Document
{
    private static readonly UTF8Encoding Strict = new(encoderShouldEmitUTF8Identifier: true, throwOnInvalidBytes: true);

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

        try
        {
            using var reader = new StreamReader(new MemoryStream(bytes.GetBuffer(), 0, (int)bytes.Length), Strict);
            return Encoding.UTF8.GetBytes(reader.ReadToEnd());
        }
        catch (DecoderFallbackException error)
        {
            int line = 1 + Encoding.UTF8.GetString(bytes.ToArray()).TakeWhile(letter => letter != '\uFFFD').Count(letter => letter == '\n');
            throw new InputException($"{MessageText.Printable(name)}, line {line}: the {kind} is not UTF-8. Save it as UTF-8.", error);
        }

        InputException TooLarge() =>
            new($"{MessageText.Printable(name)}: a {kind} has at most {mostBytes >> 20} MB, and this has more. Is it the right file?");
    }
}
