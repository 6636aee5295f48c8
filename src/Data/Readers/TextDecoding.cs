using System.Globalization;
using System.Text;

namespace DistOpt.Data.Readers;

/// <summary>Text is UTF-8, or what its byte-order mark or the <c>encoding</c> setting says.</summary>
internal static class TextDecoding
{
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
}
