using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace DistOpt.Data.Readers;

/// <summary>Finds out how text is encoded.</summary>
internal static class TextDecoding
{
    private const int WesternCodePage = 1252;

    /// <summary>The encoding that a file's first bytes show, if any, and the length of its byte-order mark.</summary>
    public static (Encoding? Encoding, int Mark) Detect(ReadOnlySpan<byte> head) => head switch
    {
        [0xEF, 0xBB, 0xBF, ..] => (Encoding.UTF8, 3),
        [0xFF, 0xFE, 0, 0, ..] => (Encoding.UTF32, 4),
        [0, 0, 0xFE, 0xFF, ..] => (new UTF32Encoding(bigEndian: true, byteOrderMark: false), 4),
        [0xFF, 0xFE, ..] => (Encoding.Unicode, 2),
        [0xFE, 0xFF, ..] => (Encoding.BigEndianUnicode, 2),
        _ when IsWide(head, zeroAt: 1) => (Encoding.Unicode, 0),
        _ when IsWide(head, zeroAt: 0) => (Encoding.BigEndianUnicode, 0),
        _ => (null, 0),
    };

    /// <summary>UTF-8 where it is valid, which text in a code page hardly ever is, and Windows-1252 for any other byte.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes) => Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : Western(bytes);

    /// <summary>The encoding of this name or code page number.</summary>
    public static Encoding? Find(string name)
    {
        name = name.Replace('_', '-') switch
        {
            "utf8" or "utf-8-sig" => "utf-8",
            "utf16" => "utf-16",
            "latin-1" => "latin1",
            string other => other,
        };
        string digits = name.StartsWith("cp", StringComparison.Ordinal) ? name[2..] : name;
        try
        {
            return ushort.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out ushort page)
                ? CodePagesEncodingProvider.Instance.GetEncoding(page) ?? Encoding.GetEncoding(page)
                : CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception failure) when (failure is ArgumentException or NotSupportedException)
        {
            return null;
        }
    }

    // Apart, so that the code pages are loaded only for files that need them.
    private static string Western(ReadOnlySpan<byte> bytes)
    {
        Encoding western = CodePagesEncodingProvider.Instance.GetEncoding(WesternCodePage)!;
        char[] letters = new char[bytes.Length];
        int length = 0;
        while (Utf8.ToUtf16(bytes, letters.AsSpan(length), out int read, out int written, replaceInvalidSequences: false) is var status)
        {
            length += written;
            if (status == System.Buffers.OperationStatus.Done)
            {
                break;
            }

            length += western.GetChars(bytes.Slice(read, 1), letters.AsSpan(length));
            bytes = bytes[(read + 1)..];
        }

        return new string(letters, 0, length);
    }

    // In UTF-16, digits and delimiters have a zero in every other byte.
    private static bool IsWide(ReadOnlySpan<byte> head, int zeroAt)
    {
        int pairs = Math.Min(head.Length, 1024) / 2, narrow = 0;
        for (int pair = 0; pair < pairs; pair++)
        {
            narrow += head[(2 * pair) + zeroAt] == 0 && head[(2 * pair) + 1 - zeroAt] is >= 9 and < 127 ? 1 : 0;
        }

        return narrow * 3 > pairs;
    }
}
